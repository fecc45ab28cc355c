from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from msevo_core.assay import AssayMethod, Compound
from msevo_core.assay.method import Entry
from msevo_core.assay.names import offers_for
from msevo_core.assay.proposal import Label, entries_from_names
from msevo_core.data.trace import SampleHeader


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("std_0.5mM std_1,5mM std_2p5mM", [(0.5, "mM"), (1.5, "mM"), (2.5, "mM")]),
        ("lactose_mM_0.5 lactose_mM_3", [(0.5, "mM"), (3, "mM")]),
        ("cal_500uM cal_1mM cal_2mM", [(0.5, "mM"), (1, "mM"), (2, "mM")]),
        ("STD-10ug_ml STD-20ugmL QC_15ug-ml", [(10, "µg/mL"), (20, "µg/mL"), (15, "µg/mL")]),
        ("240301_std_5ppm_01 240301_std_10ppm_02", [(5, "ppm"), (10, "ppm")]),
        ("std_5 std_20 std_100", [(None, "")] * 3),
        ("std_1e-3M std_2e-3M", [(0.001, "M"), (0.002, "M")]),
        ("std_0.500mM std_1.000mM", [(0.5, "mM"), (1, "mM")]),
        ("std_B12_5mM std_B12_10mM", [(5, "mM"), (10, "mM")]),
        ("std_01_5mM std_02_0.5mM", [(5, "mM"), (0.5, "mM")]),
        ("std_01mM std_05mM", [(None, "mM")] * 2),
        ("std1 std2 std3", [(None, "")] * 3),
        ("std_1mM cells_5mM sample_10mM", [(1, "mM"), (None, ""), (None, "")]),
        ("run_254nm run_10min", [(None, "")] * 2),
    ],
)
def test_concentrations(names, expected):
    assert [(each.amount, each.unit) for each in offers_for(names.split())] == expected


def test_types_compounds_replicates_and_dilutions():
    names = (
        "std_g1_ba_1mM std_g1_ba_2mM std_g1_ome_1mM std_g1_ome_2mM Blank2 qc_ba_1mM tea_rep1 tea_rep2 "
        "sample_1 sample_2_dil10 calcium"
    )
    assert [(each.type, each.compound, each.sample, each.dilution) for each in offers_for(names.split())] == [
        *[("standard", name, "", 1) for name in ("ba", "ba", "ome", "ome")],
        ("blank", "", "", 1),
        ("qc", "ba", "", 1),
        *[("sample", "", "tea", 1)] * 2,
        *[("sample", "", "", dilution) for dilution in (1, 10, 1)],
    ]


def decimal(mark):
    return lambda number: f"{number:f}".replace(".", mark)


def grouped(mark, point):
    return lambda number: f"{number:,f}".translate(str.maketrans(",.", mark + point))


NUMBERS = [
    *map(decimal, (".", ",", "p", "_", "-", " ", "pt", "point", "d", "_pt_")),
    *(grouped(*marks) for marks in (",.", ".,", " .", "_.", "'.")),
    lambda number: f"{number:f}".removeprefix("0"),
    lambda number: f"{number:f}".removeprefix("0").replace(".", "p"),
    lambda number: f"{number:.3f}",
    lambda number: f"{number:e}",
    lambda number: f"{number:e}".replace("e", "x10"),
    lambda number: f"{number:e}".replace("e", "x10^"),
    lambda number: f"{number:e}".replace(".", "_"),
    lambda number: f"{number:06f}",
]
AMOUNTS = st.builds(
    lambda digits, power: Decimal(digits).scaleb(power).normalize() + 0,
    st.integers(1, 99),
    st.integers(-3, 3),
)
FORMS = [
    "std_{}mM",
    "std{}mM",
    "Cal {} mM",
    "{}mM",
    "caffeine{}mM",
    "std_mM_{}",
    "240301_STD-{}mM_rep1",
    "std_{}_mM_02",
]


@settings(max_examples=1500)
@given(st.lists(AMOUNTS, min_size=2, max_size=5), st.sampled_from(NUMBERS), st.sampled_from(FORMS))
def test_a_concentration_is_read_rightly_or_asked_about(amounts, written, form):
    offers = offers_for([form.format(written(amount)) for amount in amounts])
    if not any(offer.doubt for offer in offers):
        assert [offer.amount for offer in offers] == pytest.approx(list(map(float, amounts)))


DILUTIONS = [
    *("dil{}", "dil_{}", "DF{}", "dil{}x", "{}x_diluted", "diluted_{}fold", "{}x", "x{}", "{}-fold"),
    *("dil_1-{}", "dil_1_{}", "dil1to{}", "1in{}", "1to{}_dil", "dilution 1 in {}", "dilx{}"),
]


@settings(max_examples=1500)
@given(
    AMOUNTS.filter(lambda number: number > 1),
    st.sampled_from(NUMBERS),
    st.sampled_from(DILUTIONS),
    st.sampled_from(["juice_{}", "{}_juice", "plasma3_{}_rep2", "s_{}_07"]),
)
def test_a_dilution_is_read_rightly_or_asked_about(factor, written, style, form):
    (offer,) = offers_for([form.format(style.format(written(factor)))])
    assert offer.doubt or offer.dilution == pytest.approx(float(factor))


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *(
            (name, "sample")
            for name in ("solvent_extract_1", "Cal_Poly_soil_3", "sauvignon_blanc", "diltiazem_2")
        ),
        *((name, "blank") for name in ("solvent_2", "method_blank", "blank_after_std_20mM")),
    ],
)
def test_a_word_in_a_samples_name_is_not_its_type(name, kind):
    offer = offers_for(["std_1mM", name])[1]
    assert (offer.type, offer.doubt) == (kind, "")


METHOD = AssayMethod(compounds=(Compound(name="a", unit="mM"),))


def test_the_header_goes_before_the_name_and_a_level_shares_its_concentration():
    labels = [
        Label("001", SampleHeader("2 mM", "Calibration Standard", "1", volume=5.0)),
        Label("002", SampleHeader("again", "1:Standard", "1")),
        Label("blank_dil2", SampleHeader("3 mM", "Check Standard", dilution=4.0, weight=0.5)),
    ]
    assert entries_from_names(labels, METHOD) == [
        Entry(type="standard", known={"a": 2.0}, volume=5.0),
        Entry(type="standard", known={"a": 2.0}),
        Entry(type="qc", known={"a": 3.0}, dilution=4.0, weight=0.5),
    ]


def test_a_method_fills_in_only_what_calls_itself_a_standard():
    earlier = dict.fromkeys(("001.csv", "std1.csv"), Entry(type="standard", known={"a": 2.0}))
    method = AssayMethod(compounds=METHOD.compounds, entries=earlier)
    assert entries_from_names([Label("001"), Label("std1")], method) == [Entry(), earlier["std1.csv"]]


def test_volumes_in_names_are_asked_about_only_where_they_differ():
    assert [offer.doubt for offer in offers_for(["std_1ppm_10uL", "tea_10ul"])] == ["", ""]
    assert [offer.doubt for offer in offers_for(["std_1ppm_10uL", "tea_5ul"])] == ["volume"] * 2
