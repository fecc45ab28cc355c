import dataclasses
import hashlib
import re
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pypdf
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msevo_app.report import save_report
from msevo_core import MsevoError, __version__
from msevo_core.data import Source, Trace
from msevo_core.deconvolution import FitSettings, Parameter, PeakSetup, deconvolve, refit
from msevo_core.deconvolution.report import methods
from msevo_core.evolution import SearchSettings
from msevo_core.example import write_example
from msevo_core.export import FitReport
from msevo_core.reports.charts import INK, Chart, Series
from msevo_core.reports.report import Chapter, Provenance, Report
from msevo_core.reports.tables import Table
from msevo_core.simulation.traces import published_settings, published_trace
from tests.traces import gaussians

QUICK = "--splits 2 --permutations 0"
STANDARDS = "--standard @/standard_1_mM.csv 1 --standard @/standard_5_mM.csv 5"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    write_example(folder := tmp_path_factory.mktemp("demo"))
    (folder / "grid.toml").write_text("engines = 'de'\ngenerations = 20\n")
    return folder


def words_of(path):
    """Without the footers, which may fall inside a paragraph."""
    pages = (re.sub(r".*, page \d+\s*$", "", each.extract_text()) for each in pypdf.PdfReader(path).pages)
    return " ".join(" ".join(pages).split())


def squeezed(text):
    return re.sub(r"\s", "", text)


class Made(Report):
    title = "Made"

    def __init__(self, table, *charts):
        self.table, self.charts = table, charts

    def sections(self):
        yield Chapter("Part", tables=[self.table], charts=self.charts)

    def tables(self):
        return [self.table]

    def provenance(self):
        return Provenance([Source()])

    def record(self):
        return {}


@pytest.mark.parametrize(
    ("line", "source", "method", "setting"),
    [
        ("fit @/mixture.csv --shape emg", "mixture.csv", "exponentially modified", "shape = emg; Shape: EMG"),
        (
            f"calibrate {STANDARDS} @/unknown.csv --line-weighting 1/x",
            "unknown.csv",
            "weights of 1/x",
            "weighting = 1/x; Weights: 1/x",
        ),
        (
            "align @/injection_1.csv @/injection_2.csv @/blank.csv --max-shift 9",
            "blank.csv",
            "9% of",
            "max_shift = 9; Maximum shift: 9 %",
        ),
        (
            "features @/control_1.mzML --max-charge 5",
            "control_1.mzML",
            "charges up to 5",
            "max_charge = 5; Maximum charge: 5",
        ),
        (
            "quantify @/control_1.mzML @/treated_1.mzML --normalise total",
            "treated_1.mzML",
            "by their total",
            "by = total; Normalise by: Total",
        ),
        (
            "sequence @/peptides.mgf --method fast",
            "peptides.mgf",
            "narrow beam",
            "method = fast; Method: Fast",
        ),
        (f"biomarkers @/serum {QUICK}", "serum/case_3.csv", "2 random splits", "splits = 2; Splits: 2"),
        (
            "study @/published_problem.csv --grid @/grid.toml",
            "published_problem.csv",
            "fitted 2 times",
            "generations = 20; generations: 20",
        ),
    ],
    ids=lambda value: value.split()[0],
)
def test_both_reports_say_the_same_and_all_of_it(msevo, demo, tmp_path, line, source, method, setting):
    line = line.replace("@", str(demo)) + " --seed 7"
    printed, summary = msevo(line), msevo(f"{line} --out r.pdf")
    assert len(summary.splitlines()) < 60
    msevo(f"{line} --out r.xlsx")
    pdf, book = words_of(tmp_path / "r.pdf"), openpyxl.load_workbook(tmp_path / "r.xlsx")
    account = list(book["Report"].values)
    digest = hashlib.sha256((demo / source).read_bytes()).hexdigest()
    for text in (pdf, " ".join(f"{name}: {text}" for name, text in account)):
        assert [each for each in (digest, method, f"msevo {__version__}") if each not in text] == []
        assert "Seed: 7" in text or line.startswith("features")
    setting, worded = setting.split("; ")
    assert squeezed(worded) in squeezed(pdf)
    listed = [f"{name.removesuffix('.1')} = {value}" for name, value, _ in book["Settings"].values]
    assert any(each.endswith(setting) for each in listed)
    for name, text in account:
        assert name not in ("Methods", "Warning") or squeezed(text) in squeezed(pdf)
    warned = [each.removeprefix("Warning: ") for each in printed.splitlines() if each.startswith("Warning")]
    assert warned == [text for name, text in account if name == "Warning"]
    assert squeezed(printed.splitlines()[2]) in squeezed(pdf)
    assert "xl/charts/chart1.xml" in zipfile.ZipFile(tmp_path / "r.xlsx").namelist()
    assert any(isinstance(cell, float) for row in book.worksheets[0].values for cell in row)


def test_predictions_name_their_files_and_what_was_left_out(msevo, demo, tmp_path):
    msevo(f"biomarkers {demo}/serum --splits 0 --permutations 0 --save-model m.json")
    msevo(f"predict m.json {demo}/serum/case_1.csv gone.csv --out r.pdf", 1)
    pdf = words_of(tmp_path / "r.pdf")
    assert hashlib.sha256((demo / "serum" / "case_1.csv").read_bytes()).hexdigest() in pdf
    assert "1 case and 0 control" in pdf
    assert "Left out gone.csv" in pdf


def test_the_methods_follow_what_was_done():
    trace, settings = published_trace(1), published_settings()
    found = deconvolve(trace, FitSettings(shape="bigaussian"))
    evolved = deconvolve(
        trace, dataclasses.replace(settings, search=SearchSettings(engine="de", generations=9))
    )
    chosen, refined, published = methods.of_fits(
        [("a", found), ("b", refit(trace, found.resumed())), ("c", evolved), ("d", found)]
    )
    assert chosen.startswith("a and d: ")
    assert "msevo chose the number of peaks and the kind of baseline" in chosen
    assert "bounded" not in chosen
    assert "evolutionary" not in refined
    assert "DE/rand/1/exp" in published
    assert "9 generations, with no local refinement" in published
    assert "bounded" in published


@pytest.mark.parametrize("name", ["<b>x</b> &amp; y", "=Peaks!A1", "=1+1"])
def test_a_name_stays_text(tmp_path, name):
    trace = published_trace(1)
    trace = Trace(trace.x, trace.y, name, name, name)
    for suffix in (".pdf", ".xlsx"):
        save_report(FitReport([(trace, deconvolve(trace))]), tmp_path / f"r{suffix}")
    assert f"Fit of {name}" in words_of(tmp_path / "r.pdf")
    with zipfile.ZipFile(tmp_path / "r.xlsx") as book:
        parts = {each: book.read(each).decode() for each in book.namelist()}
    assert not any("<f>" in text for text in parts.values())
    references = [each for text in parts.values() for each in re.findall("<c:f>(.*?)<", text)]
    assert {each.partition("!")[0] for each in references} == {"'Figure data'"}


def test_a_long_or_wide_table_loses_nothing_unsaid(tmp_path):
    save_report(Made(Table("T", ["n"], [[f"r{k}."] for k in range(1200)])), tmp_path / "long.pdf")
    long = words_of(tmp_path / "long.pdf")
    assert re.findall(r"r(\d+)\.", long) == list(map(str, range(1000)))
    assert "200 more rows" in long
    save_report(Made(Table("T", ["n", *"c" * 90], [["row", *range(1000, 1090)]])), tmp_path / "wide.pdf")
    assert re.findall(r"\b10\d\d\b", words_of(tmp_path / "wide.pdf")) == list(map(str, range(1000, 1090)))


numbers = st.sampled_from([0.0, 1.0, -3.0, np.nan, np.inf, 1e-12, 1e15, 1000.0001, 1000.0002])


@given(st.lists(st.tuples(numbers, numbers), max_size=4), st.booleans())
def test_any_points_can_be_drawn(tmp_path, points, logarithmic):
    x, y = np.reshape(points, (-1, 2)).T
    chart = Chart("Figure", "x", "y", [Series.dots(x, y, INK), Series.line(x, y, INK)], log_y=logarithmic)
    for suffix in (".pdf", ".xlsx"):
        save_report(Made(Table("T", ["n"], []), chart), tmp_path / f"r{suffix}")
    assert ("Figure" in words_of(tmp_path / "r.pdf")) == np.isfinite([x, y]).all(axis=0).any()


def test_thinning_a_curve_keeps_its_spikes():
    y = np.zeros(100_000)
    y[[7, 54_321]] = -2.0, 5.0
    line = Series.line(np.arange(y.size), y, INK)
    assert line.x.size <= 3000
    assert line.x[line.y != 0.0].tolist() == [7.0, 54_321.0]


def test_a_report_that_cannot_be_saved_says_why(tmp_path):
    (tmp_path / "r.pdf").mkdir()
    with pytest.raises(MsevoError, match=r"r\.pdf cannot be saved"):
        save_report(Made(Table("T", ["n"], [])), tmp_path / "r.pdf")


def test_only_a_pdf_needs_qt_and_it_needs_no_display(demo, tmp_path, monkeypatch):
    for name in ("DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    script = """
import sys
from msevo_app.cli import main
for name in ("r.xlsx", "r.pdf"):
    print("!", main(["fit", sys.argv[1], "--out", name]), "PySide6" in sys.modules)
"""
    done = subprocess.run(
        [sys.executable, "-c", script, demo / "unknown.csv"], cwd=tmp_path, capture_output=True, check=True
    )
    assert re.findall(rb"! (.*\w)", done.stdout) == [b"0 False", b"0 True"]


def test_fits_that_differ_only_in_what_the_data_chose_share_a_paragraph():
    fits = [(str(k), deconvolve(trace)) for k, trace in enumerate((published_trace(1), gaussians()))]
    (paragraph,) = methods.of_fits(fits)
    assert {fit.baseline.kind for _, fit in fits} == {"quadratic", "linear"}
    assert "a quadratic baseline or a linear baseline" in paragraph


def test_a_pdf_has_its_results_before_its_warnings_and_a_workbook_has_units(tmp_path):
    trace = gaussians()
    trace = dataclasses.replace(trace, y=np.minimum(trace.y, 80.0))
    report = FitReport([(trace, deconvolve(trace))])
    for name in ("a.pdf", "a.xlsx", "a.csv"):
        save_report(report, tmp_path / name)
    pdf = words_of(tmp_path / "a.pdf")
    assert pdf.index("Area %") < pdf.index("Warning: ") < pdf.index("Methods")
    headings = next(openpyxl.load_workbook(tmp_path / "a.xlsx")["Peaks"].values)
    assert {"position (min)", "height_error (mAU)", "area (mAU·min)", "area_percent"} <= set(headings)
    assert ",position,position_error," in (tmp_path / "a.csv").read_text(encoding="utf-8-sig")


def test_a_report_says_what_was_done_by_hand_and_leaves_out_starting_values(tmp_path):
    x = np.linspace(0.0, 10.0, 500)
    noise = np.random.default_rng(0).normal(0.0, 0.002, x.size)
    trace = Trace(x, sum(np.exp(-(((x - at) / 0.15) ** 2)) for at in (3.0, 5.0, 7.0)) + noise)
    held = PeakSetup({"position": Parameter(3.0, fixed=True)})
    peaks = held, deconvolve(trace).setups[1]
    fit = refit(trace, FitSettings(peaks=peaks, excluded=((0.5, 1.5),), removed=(7.0,)))
    save_report(FitReport([(trace, fit)]), tmp_path / "a.pdf")
    words = words_of(tmp_path / "a.pdf")
    assert "The signal from 0.5 to 1.5 was excluded. The user removed the peak at 7." in words
    assert re.findall(r"Peaks \d [^;]*", words) == ["Peaks 1 parameters position fixed at: 3"]
