import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtGui import QImageReader

import debian
import icons
import notices
import windows
from msevo_core import compiled, precompile
from msevo_core.readers.kernels import numpress


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@pytest.fixture
def bundle(tmp_path):
    (folder := tmp_path / "bundle" / "_internal" / "a $b").mkdir(parents=True)
    (folder / "data.txt").write_text("data")
    shutil.copy(shutil.which("ls") or sys.executable, tmp_path / "bundle" / "msevo")
    return tmp_path / "bundle"


def test_the_uninstaller_names_each_file_before_its_folder(bundle):
    assert list(windows.removals(bundle)) == [
        r'Delete "$INSTDIR\msevo"',
        r'Delete "$INSTDIR\_internal\a $$b\data.txt"',
        r'RMDir "$INSTDIR\_internal\a $$b"',
        r'RMDir "$INSTDIR\_internal"',
    ]


def test_the_icon_has_every_size(tmp_path, qapp):
    reader = QImageReader(str(icons.write_ico(tmp_path / "a.ico")))
    images = [reader.read() for number in range(reader.imageCount()) if reader.jumpToImage(number)]
    assert [each.width() for each in images] == [16, 24, 32, 48, 64, 256]
    assert images[-1].pixelColor(128, 20).name() == "#0b4f86"


@needs("makensis")
def test_the_installer_compiles_and_asks_for_no_rights(bundle, tmp_path):
    made = windows.installer(bundle, "1.2.3", icons.write_ico(tmp_path / "a.ico"), tmp_path)
    assert b'level="asInvoker"' in made.read_bytes()


@needs("dpkg-deb")
@needs("objdump")
def test_the_deb_has_its_menu_entry_and_dependencies(bundle, tmp_path):
    made = debian.package(bundle, "1.2.3", tmp_path)
    listing, depends = (
        subprocess.check_output(["dpkg-deb", flag, made, *rest], text=True)
        for flag, *rest in (["--contents"], ["--field", "Depends"])
    )
    assert "./usr/bin/msevo -> /opt/msevo/msevo" in listing
    assert "./usr/share/applications/msevo.desktop" in listing
    assert "libselinux1" in depends


def test_the_notices_are_of_what_is_bundled():
    text = notices.of([Path(np.__file__)])
    assert f"numpy {np.__version__}" in text
    assert "NumPy Developers" in text
    assert "PYTHON SOFTWARE FOUNDATION LICENSE" in text
    assert "\nh5py " not in text


def test_the_example_needs_no_kernel_and_precompiling_leaves_none_to_compile():
    script = r"""
import gc, inspect, numba, re
from msevo_core import example, precompile
def kernels():
    every = (each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher)
    return [each for each in every if "msevo" in each.__module__]
example.example_project()
print(*(each.__name__ for each in kernels() if each.signatures))
precompile.load_drawing_kernels()
for step in precompile.STEPS:
    step()
sources = "".join(inspect.getsource(each.py_func) for each in kernels())
called = set(re.findall(r"(?<!def )\b(\w+)\(", sources))
print(*{each.__name__ for each in kernels() if not each.signatures} - called)
print(*(each.__name__ for each in kernels() if each.stats.cache_misses))
"""
    command = [sys.executable, "-c", script]
    early, missed, _ = subprocess.check_output(command, text=True).splitlines()
    *_, compiled_again = subprocess.check_output(command, text=True).splitlines()
    assert (early, missed, compiled_again) == ("", "", "")


def test_compiling_can_be_stopped_and_is_then_not_taken_as_done(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "stamp", lambda: tmp_path / "stamp")
    precompile.compile_all(lambda _: True)
    assert not precompile.all_compiled()
    monkeypatch.setattr(precompile, "STEPS", precompile.STEPS[:1])
    precompile.compile_all(lambda _: False)
    assert precompile.all_compiled()


def test_shipped_machine_code_is_used_wherever_the_program_lies(tmp_path):
    script = """
import sys, pathlib, numpy
from msevo_core import compiled
compiled.SHIPPED, compiled.COMMON_PROCESSOR = pathlib.Path(sys.argv[1]), "generic"
from msevo_core.readers.kernels.numpress import half_byte_integers as kernel
kernel(numpy.frombuffer(b"", numpy.uint8))
print(len(kernel.stats.cache_hits))
"""

    def hits(cache):
        own = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache), "NUMBA_CPU_NAME": "generic"}
        return int(subprocess.check_output([sys.executable, "-c", script, tmp_path / "shipped"], env=own))

    assert hits("builder") == 0
    (tmp_path / "builder").rename(tmp_path / "shipped")
    assert hits("new user") == 1


def test_a_frozen_kernel_has_the_same_cache_from_any_working_folder(tmp_path, monkeypatch):
    function = numpress.half_byte_integers.py_func
    expected = compiled.Locator.from_function(function, numpress.__file__).get_cache_path()
    monkeypatch.chdir(tmp_path)
    as_frozen = compiled.Locator.from_function(function, "msevo_core/readers/kernels/numpress.py")
    assert as_frozen.get_cache_path() == expected


def test_info_on_a_trace_imports_no_analysis(tmp_path):
    (tmp_path / "a.csv").write_text("1,2\n2,3\n3,1\n", encoding="utf-8")
    script = "import sys; from msevo_app.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, "info", tmp_path / "a.csv"]).split()
    assert {b"numba", b"scipy", b"msevo_core.deconvolution", b"PySide6"} & set(loaded) == set()
    assert b"msevo_core.readers" in loaded
