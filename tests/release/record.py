"""What a release offers and stores. Run on that release's source, it writes the folder that the tests read:

PYTHONPATH=RELEASE:RELEASE/app:RELEASE/resources python tests/release/record.py tests/release/NAME
"""

import contextlib
import dataclasses
import gzip
import io
import json
import shutil
import sys
import tempfile
from pathlib import Path

from msevo_app import cli
from msevo_core.biomarkers import Panel
from msevo_core.data import Run
from msevo_core.example import write_study
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.project import SamplesItem, load_project, save_project, storage
from msevo_core.simulation.fragments import tryptic_spectra, write_mgf
from msevo_core.simulation.lcms import digest_study
from msevo_core.simulation.maldi import Design, maldi_study
from msevo_core.simulation.mzml import write_mzml

STANDARDS = " ".join(f"--standard demo/standard_{each}_mM.csv {each}" for each in (1, 2, 5))
GRID = 'engines = ["de"]\n[de]\nseed = [1, 2]\ngenerations = [20]\n'
COMMANDS = {
    "example": "example demo",
    "import": "import demo/injection_3.csv --project p.msevo",
    "info of a file": "info a.mzML",
    "fit": "fit demo/mixture.csv --shape emg --baseline linear --project p.msevo",
    "calibrate": f"calibrate {STANDARDS} demo/unknown.csv --shape emg --baseline linear --unit mM "
    "--project p.msevo",
    "features": "features a.mzML --project p.msevo",
    "quantify": "quantify a.mzML b.mzML --groups A,B --project p.msevo",
    "align": "align demo/injection_1.csv demo/injection_2.csv --project p.msevo",
    "sequence": "sequence few.mgf --project p.msevo",
    "biomarkers": "biomarkers serum/samples.csv --permutations 5 --save-model panel.json --project p.msevo",
    "predict": "predict panel.json serum/samples.csv",
    "study": "study demo/published_problem.csv --settings demo/published_problem.toml --grid g.toml "
    "--project p.msevo",
    "study estimate": "study demo/published_problem.csv --grid g.toml --estimate",
    "assay": "assay demo/standard_1_mM.csv demo/standard_2_mM.csv demo/standard_5_mM.csv demo/unknown.csv "
    "--save-method method.toml --project p.msevo",
    "pack": "pack p.msevo packed.msevo",
    "info of a project": "info p.msevo",
}


def flags():
    (commands,) = (
        each.choices for each in cli._parser(cli._commands())._actions if isinstance(each.choices, dict)
    )
    return {
        f"{name} {flag}": {
            "values": action.nargs,
            "choices": list(action.choices or ()),
            "required": action.required,
        }
        for name, parser in commands.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def json_of(line):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert cli.main([*line.split(), "--json"]) == 0, line
    return json.loads(text.getvalue())


def outputs():
    """Of each command, on simulated inputs that it writes to the current folder."""
    for name, run in zip("ab", digest_study(1, 4)[1][1:], strict=False):
        spectra = map(run.spectrum, range(len(run)))
        write_mzml(Path(f"{name}.mzML"), Run.of(strongest(each, 8) for each in spectra))
    write_mgf(Path("few.mgf"), tryptic_spectra(1, 3))
    write_study(Path("serum"), maldi_study(1, Design(effect=3.0, points=1500, subjects=6)))
    Path("g.toml").write_text(GRID, encoding="ascii")
    return {name: json_of(line) for name, line in COMMANDS.items()}


def strongest(spectrum, count):
    kept = sorted(spectrum.intensity.argsort()[-count:])
    return dataclasses.replace(spectrum, mz=spectrum.mz[kept], intensity=spectrum.intensity[kept].round())


def keys_in(value, path=""):
    if isinstance(value, dict):
        return {
            each for key, own in value.items() for each in (f"{path}.{key}", *keys_in(own, f"{path}.{key}"))
        }
    return {each for own in value for each in keys_in(own, f"{path}[]")} if isinstance(value, list) else set()


def write_large_project(archive):
    """With a folder of runs, and a table that was sent from LC-MS to Biomarkers."""
    project = load_project("p.msevo")
    project = project.without([*project.traces, *project.sample_sets])
    runs = LcmsSet(project)
    project = project.with_items(SamplesItem("LC-MS amounts", runs.study.sample_set()))
    (folder := Path("large")).mkdir()
    storage._ONE_FILE_POINTS = 0
    save_project(project, folder / "study v1.1")
    shutil.make_archive(archive, "zip", folder)


def main(target):
    target.mkdir()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        found = outputs()
        write_mgf(Path("many.mgf"), tryptic_spectra(2, 70))
        found["fit-score"] = json_of(f"fit-score many.mgf {target / 'score.npz'}")
        (samples,) = load_project("p.msevo").sample_sets.values()
        surface = {
            "flags": flags(),
            "json": {name: sorted(keys_in(each)) for name, each in found.items()},
        }
        answers = {
            "info": found["info of a project"],
            "predictions": [each.probabilities for each in Panel.load("panel.json").predict(samples.samples)],
            "peptides": [
                each["peptide"]
                for each in json_of(f"sequence few.mgf --score-file {target / 'score.npz'}")["spectra"]
            ],
        }
        for name, content in (("surface", surface), ("answers", answers)):
            (target / f"{name}.json").write_text(json.dumps(content), encoding="ascii")
        for name in ("panel.json", "method.toml"):
            shutil.copy(name, target)
        write_large_project(target / "large")
        (target / "project.msevo.gz").write_bytes(gzip.compress(Path("p.msevo").read_bytes(), mtime=0))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
