"""Adding a peak shape touches one file. Nothing here compiles a kernel."""

import ast
import dataclasses
import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from msevo_core import compiled
from msevo_core.deconvolution.kernels import dispatch, records
from msevo_core.deconvolution.kernels.shapes import pearson

INTERFACE = {
    "add": ["shape", "peak", "x", "out"],
    "differentiate": ["shape", "peak", "x", "out"],
    "area": ["shape", "peak"],
    "reach": ["shape", "peak", "level", "side"],
    "extent": ["shape", "peak", "level"],
}
KERNELS = Path(dispatch.__file__).parent

NEW_MODULE = """
from msevo_core.deconvolution.kernels.records import Shape, ShapeParameter

SPECIFIC = {{"base": ShapeParameter("base width"), "skew": ShapeParameter("skew", domain=(0.0, 1.0))}}
SHAPES = (Shape("triangle", {code}, "Triangle", "triangular", SPECIFIC, ("base", "base"), lambda *_: (1, 0)),)
add = differentiate = reach = extent = None

def area(shape, peak):
    return 0.5 * peak[1] * peak[2]
"""
USING_IT = """
from msevo_core.deconvolution import FitSettings
from msevo_core.deconvolution.kernels import profiles
from msevo_core.deconvolution.model.shapes import PARAMETER_LABELS, SHAPES

code = SHAPES[FitSettings(shape="triangle").shape].code
print(profiles.area(code, [0.0, 3.0, 4.0, 0.0]), PARAMETER_LABELS["base"], profiles.slots_used(code))
print(*(profiles.is_width(code, slot) for slot in range(4)))
"""


@pytest.mark.parametrize("module", dispatch.MODULES, ids=lambda module: Path(module.__file__).stem)
def test_a_module_has_the_whole_interface(module):
    assert {
        name: list(inspect.signature(getattr(module, name).py_func).parameters) for name in INTERFACE
    } == INTERFACE
    for shape in module.SHAPES:
        assert len(shape.parameters) <= records.SLOTS
        assert len(shape.guess(1.0, 2.0)) == len(shape.specific)
        assert set(shape.sides) <= set(shape.specific)


def test_a_parameters_name_means_the_same_in_every_shape():
    parameters = {pair for shape in dispatch.SHAPES for pair in shape.specific.items()}
    assert len(parameters) == len(dict(parameters))


def test_one_new_file_makes_a_shape(tmp_path):
    copy = shutil.copytree(Path(compiled.__file__).parent, tmp_path / "msevo_core")
    new = copy / "deconvolution" / "kernels" / "shapes" / "triangle.py"
    new.write_text(NEW_MODULE.format(code=len(dispatch.SHAPES)), encoding="utf-8")
    printed = subprocess.check_output(
        [sys.executable, "-c", USING_IT], cwd=tmp_path, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, text=True
    )
    assert printed.splitlines() == ["6.0 base width 4", "False False True False"]


def test_only_the_prior_on_pearson_peaks_names_a_shape_among_the_kernels():
    imported = {
        (path.name, node.module.rpartition(".")[2])
        for path in KERNELS.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and "kernels.shapes" in node.module
    }
    assert imported == {("priors.py", "pearson")}


@pytest.mark.parametrize(
    "change", [{"name": "other"}, {"code": len(dispatch.SHAPES)}, {"name": "other", "code": 99}]
)
def test_a_name_or_code_that_is_taken_or_out_of_turn_is_refused(change):
    added = SimpleNamespace(SHAPES=[dataclasses.replace(dispatch.SHAPES[0], **change)])
    with pytest.raises(ValueError, match="distinct names"):
        dispatch.list_shapes([*dispatch.MODULES, added])


def test_a_change_to_a_shape_outdates_the_kernels_that_call_it(tmp_path):
    before, after = (shutil.copytree(KERNELS, tmp_path / name) for name in ("before", "after"))
    with (after / "shapes" / "pearson.py").open("a", encoding="utf-8") as file:
        file.write("\n")
    assert compiled._digest(KERNELS) == compiled._digest(before) != compiled._digest(after)
    locator = compiled.Locator.from_function(pearson.add.py_func, pearson.__file__)
    assert locator.get_source_stamp() == compiled._digest(KERNELS)
