"""Tables as other programs, and people, head them."""

import numpy as np
import pytest

from msevo_core.assay.method import AssayMethod
from msevo_core.assay.sheets.compounds import read_compounds
from msevo_core.assay.sheets.sequence import read_sequence
from msevo_core.deconvolution import FitSettings
from msevo_core.design.study import case_over_control
from msevo_core.errors import MsevoError
from msevo_core.lcms.targets import read_targets
from msevo_core.readers import TableLayout, read, read_samples
from msevo_core.readers.inputs import Input
from msevo_core.readers.studies.matches import matches_in, run_name
from msevo_core.readers.studies.sample_tables import read_design
from msevo_core.sequencing.notation import peptide_in

NAMES = [f"{group}{k}" for group in "ct" for k in range(6)]
AMOUNTS = np.exp(np.random.default_rng(1).normal(0, 0.3, (40, 12)) + np.linspace(0, 7, 40)[:, None]).round(3)


@pytest.fixture
def saved(tmp_path):
    def save(rows, name="a.csv", encoding="utf-8"):
        text = rows if isinstance(rows, str) else "\n".join(",".join(map(str, row)) for row in rows)
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("heading", "encoding", "name", "unit"),
    [
        ('"Time\n(s)","Signal\n(mAU)"', "utf-8", "Signal (mAU)", "mAU"),
        (",Sample A\nTime (s),mAU", "utf-8", "Sample A (mAU)", "mAU"),
        ("時間(秒),強度(μV)", "cp932", "強度(μV)", "µV"),
        ("Zeit (s),Fläche (µV)", "cp1252", "Fläche (µV)", "µV"),
        ("Time (s),5–ALA (µV)", "cp1252", "5–ALA (µV)", "µV"),
    ],
)
def test_a_heading_is_understood_whole(saved, heading, encoding, name, unit):
    (trace,) = read(
        saved(heading + "".join(f"\n{6 * k},{k % 7}.5" for k in range(21)), encoding=encoding)
    ).traces
    assert (trace.name, trace.y_unit, trace.x_unit, trace.x[-1]) == (name, unit, "min", 2.0)


@pytest.mark.parametrize(
    ("text", "reason"),
    [("Time,Signal (x2.5)\n1,2\n2,3\n3,4", "factor"), ('{\n "$asm.manifest": "x"}', "JSON")],
)
def test_what_is_not_understood_is_refused_for_its_reason(saved, text, reason):
    with pytest.raises(MsevoError, match=reason):
        read(saved(text))


def test_nesting_is_refused_as_such(saved, tmp_path):
    with pytest.raises(MsevoError, match="nested"):
        FitSettings.load(saved("x_range = " + "[" * 5000))
    (deep := tmp_path.joinpath(*"a" * 70)).mkdir(parents=True)
    with pytest.raises(MsevoError, match="limit of 64 folders"):
        read(deep)


def test_sheets_of_an_assay(saved):
    ((compound,), _) = read_compounds(saved('Molecule Name,"RT\n(s)"\ncaffeine,120'))
    text = ",,caffeine\nfile,type,mM\na,std,1\nb,DoubleBlank,\nc,ResponseCheck,"
    rows, method, _ = read_sequence(saved(text), AssayMethod())
    assert (compound.time, method.names, method.compounds[0].unit) == (2.0, ["caffeine"], "mM")
    assert [row.entry.type for row in rows] == ["standard", "blank", "unused"]


def rows_of(*blocks):
    return [[f"P{k}", *(cell for block in blocks for cell in block[k])] for k in range(len(AMOUNTS))]


NOISE = np.random.default_rng(2).uniform(1, 900, (40, 2)).round(2)
TABLES = {
    "R's headings": [
        ["Protein.IDs", "Number.of.proteins", *(f"LFQ.intensity.{name}" for name in NAMES)],
        *rows_of(NOISE[:, :1], AMOUNTS),
    ],
    "raw and normalised": [
        ["Compound", *NAMES, *NAMES],
        *rows_of(AMOUNTS, AMOUNTS * np.linspace(0.9, 1.1, 12)),
    ],
    "annotations": [["Compound", "mSigma", "Ret", *NAMES, "Hits", "Drift"], *rows_of(NOISE, AMOUNTS, NOISE)],
    "razor": [["Protein", *(f"{name} Razor Intensity" for name in NAMES)], *rows_of(AMOUNTS)],
    "decoys": [
        ["Protein IDs", *(f"LFQ intensity {name}" for name in NAMES), "Decoy"],
        *rows_of(AMOUNTS, [[""]] * 40),
        ["REV", *AMOUNTS[0], "+"],
    ],
    "two rows of headings": [
        ["Sample", "", "", *(f"P{k} Results" for k in range(40))],
        ["Name", "Type", "Level", *["Area"] * 40],
        *([name, "Sample", "", *row] for name, row in zip(NAMES, AMOUNTS.T, strict=True)),
    ],
}


@pytest.mark.parametrize("kind", TABLES)
def test_only_the_samples_and_their_amounts_are_read(saved, kind):
    groups = saved([("sample", "group"), *((name, f"{name[0]}; 5 mg") for name in NAMES)], "groups.csv")
    found = read_samples(saved(TABLES[kind]), layout=TableLayout(metadata=groups))
    assert [(sample.name, sample.group) for sample in found.samples] == [(n, f"{n[0]}; 5 mg") for n in NAMES]
    np.testing.assert_allclose(found.values, AMOUNTS.T)


def test_reporter_channels_are_the_samples_and_not_their_totals(saved):
    channels = [f"Reporter intensity corrected {k} {plex}" for plex in "AB" for k in range(6)]
    table = [["Protein IDs", *channels, "Intensity A", "Intensity B"], *rows_of(AMOUNTS, NOISE)]
    assert [sample.name for sample in read_samples(saved(table)).samples] == channels


@pytest.mark.parametrize(
    ("columns", "label", "count"),
    [
        ({"Extraction batch": [1, 2] * 6}, "batch", 2),
        ({"Analytical_Batch": ["B0", "B1", "B2"] * 4}, "batch", 3),
        ({"batch": [1, 2] * 6, "plate": [1, 1, 2, 2] * 3}, "batch", 4),
        ({"Volunteer": [*range(1, 7)] * 2}, "subject", 6),
        ({"Injection No": range(12)}, "order", 12),
        ({"Injection No": [1, 2] * 6}, "order", 1),
        ({"Cage": [1, 2, 3] * 4}, "batch", 1),
    ],
)
def test_a_column_of_the_design_is_never_a_peak(saved, columns, label, count):
    rows = zip(NAMES, "cccccctttttt", *columns.values(), *AMOUNTS, strict=True)
    found = read_samples(saved([["sample", "group", *columns, *(f"P{k}" for k in range(40))], *rows]))
    assert (len({getattr(sample, label) for sample in found.samples}), len(found.columns)) == (count, 40)


def test_a_sheet_of_runs(saved):
    rows = [(f"m{k // 2}", f"r{k}.mzML", "ab"[k // 4 % 2], "Sample" if k < 8 else "Wash") for k in range(10)]
    sheet = saved([("sample", "file", "group", "type"), *rows])
    samples, (note,) = read_design(sheet, [row[1] for row in rows[:9]])
    assert [(sample.subject, sample.group) for sample in samples[6:]] == [
        ("m3", "b"),
        ("m3", "b"),
        ("m4", ""),
    ]
    assert "'r9.mzML'" in note
    assert read_targets(saved("name,mz,RT window,Expected RT (s)\nLeu,132.1,9,48"))[0].time == 0.8


@pytest.mark.parametrize("order", [["Uninfected", "Infected"], ["5 mg", "10 mg"], ["0.25", "0.5"]])
def test_the_control_comes_first(order):
    assert case_over_control(order[::-1]) == order


def test_search_engines(saved):
    text = "PSMId\tpeptide\tproteinIds\nday_1_2548_2_1\tK.PEPK.A\tXXX_P1(pre=K,post=A)"
    (match,) = matches_in(Input(saved(text)))
    assert (match.run, match.scan, match.charge, match.decoy) == ("day_1", "2548", 2, True)
    assert run_name(r"D:\out\interact-BSA1_rank1.pep.xml") == "bsa1"
    text = "MTD\tsoftware[1]\t[MS, MS:1001583, MaxQuant, 2]\nPSH\tsequence\tretention_time\nPSM\tPEPK\t29"
    assert matches_in(Input(saved(text)))[0].time == 29.0


@pytest.mark.parametrize(
    ("written", "right"),
    [
        ("_AApSPK_", "AAS[+79.966]PK"),
        ("_(gl)QPTIDEK_", "[-17.027]-QPTIDEK"),
        ("_PEK(gl)R_", "PEK[+114.043]R"),
        ("K.PEPC[119.0041]K.A", "PEPC[+119.004]K"),
        ("PES[80.0]K", "PES[+79.966]K"),
        ("PEM[147.035]K", "PEM[+15.995]K"),
        ("n[33]PEPTIDEK[160]", "[+32.056]-PEPTIDEK[+32.056]"),
        ("n[37]PEPTIDEK", "[+36.076]-PEPTIDEK"),
        ("PEPTIDEKc[17]", "PEPTIDEK-[-0.984]"),
    ],
)
def test_a_modification_has_its_mass(written, right):
    ours, theirs = ([residue.mass for residue in peptide_in(text)] for text in (written, right))
    assert ours == pytest.approx(theirs, abs=1e-3)


@pytest.mark.parametrize("written", ["PEmTIDEK", "n[99]PEPTIDEK", "PEPT(gl)IDEK", "PEPT[55]K"])
def test_a_modification_that_is_not_understood_is_refused(written):
    with pytest.raises(MsevoError, match="give"):
        peptide_in(written)


def test_saturation_and_recalibration_refuse_no_good_file(data):
    clipped, cyan = (read(data / f"formats/vendor/{name}.D") for name in ("clipped", "cyan"))
    assert ["saturated" in clipped.run.spectrum(k).fields for k in (0, 5, 20)] == [True, True, False]
    spectrum = cyan.run.spectrum(0)
    assert spectrum.mz[spectrum.intensity.argmax()] == pytest.approx(825.4221, abs=1e-4)
