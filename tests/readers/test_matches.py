"""Search engines' tables, as identifications and as hits."""

import dataclasses

import numpy as np
import pytest

from msevo_core import MsevoError
from msevo_core.data import Run, Source, Spectrum
from msevo_core.lcms.proteomics.imported import read_identifications
from msevo_core.sequencing.hits import read_hits
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import proforma

PEPTIDES = ["AM[+15.995]DEK", "LVNELTEFAK"]
TABLES = {
    "MaxQuant": """Raw file|Scan number|Sequence|Modifications|Modified sequence|\
Charge|m/z|Retention time|Reverse
a|11|AMDEK|Oxidation (M)|_AM(Oxidation (M))DEK_|2|305.13|2.5|
a|12|LVNELTEFAK|Unmodified|_LVNELTEFAK_|2|582.319|3|
a|13|KAFETLENVL|Unmodified|_KAFETLENVL_|2|582.319|3.5|+
b|13|GGGGK|Unmodified|_GGGGK_|2|582.319|3.5|""",
    "FragPipe": """Spectrum|Spectrum File|Peptide|Modified Peptide|Charge|Retention|Observed M/Z
a.00011.00011.2|C:\\x\\interact-a.pep.xml|AMDEK|AM[147]DEK|2|150|305.13
a.00012.00012.2|C:\\x\\interact-a.pep.xml|LVNELTEFAK||2|180|582.319
b.00013.00013.2|C:\\x\\interact-b.pep.xml|GGGGK||2|210|582.319""",
    "Comet": """CometVersion 2023.01 rev. 2|a|01/02/2024, 10:55:36 AM|db.fasta
scan|num|charge|plain_peptide|modified_peptide|protein|modifications
11|1|2|AMDEK|K.AM[15.9949]DEK.A|sp1,DECOY_sp2|2_V_15.994900|
12|1|2|LVNELTEFAK|K.LVNELTEFAK.-|sp1|-|
13|1|2|KAFETLENVL|K.KAFETLENVL.A|DECOY_sp1|-|""",
    "Sage": """peptide|proteins|filename|scannr|rank|label|charge|rt|spectrum_q
AM[+15.9949]DEK|sp1|a.mzML|controllerType=0 controllerNumber=1 scan=11|1|1|2|2.5|0.001
LVNELTEFAK|sp1|a.mzML|controllerType=0 controllerNumber=1 scan=12|1|1|2|3.0|1e-4
KAFETLENVL|sp1|a.mzML|controllerType=0 controllerNumber=1 scan=13|1|-1|2|3.5|0.001""",
    "MS-GF+": """#SpecFile|SpecID|ScanNum|Precursor|Charge|Peptide|Protein|QValue
a.mzML|scan=11|11|305.13|2|K.AM+15.995DEK.A|sp1|0.0
a.mzML|scan=12|12|582.319|2|K.LVNELTEFAK.A|sp1|0.0
a.mzML|scan=13|13|582.319|2|K.KAFETLENVL.A|XXX_sp1|0.0""",
    "Percolator": """SpecId|Label|ScanNr|Peptide|Proteins
x|1|11|K.AM[15.9949]DEK.A|sp1|sp2|sp3
y|1|12|K.LVNELTEFAK.A|sp1""",
    "Proteome Discoverer": """"Annotated Sequence"|"Modifications"|"Charge"|"m/z [Da]"|\
"RT [min]"|"First Scan"|"Spectrum File"
"[K].AmDEK.[A]"|"M2(Oxidation)"|"2"|"305,13"|"2,5"|"11"|"a.raw"
"[KR].LVNELTEFAK.[-]"|""|"2"|"582,319"|"3"|"12"|"a.raw\"""",
    "PEAKS": """Peptide|m/z|z|RT|Scan|Source File
AM(+15.9949)DEK|305.13|2|2.50|F1:11|a.raw
LVNELTEFAK|582.319|2|3.00|F1:12|a.raw""",
    "mzTab": """MTD|ms_run[1]-location|file:///x/a.mzML
PSH|sequence|modifications|charge|retention_time|exp_mass_to_charge|spectra_ref
PSM|AMDEK|2-UNIMOD:35|2|150|305.13|ms_run[1]:scan=11
PSM|LVNELTEFAK|null|2|180|582.319|ms_run[1]:scan=12""",
}


def run_named(name):
    peaks = np.array([100.0]), np.array([1.0])
    spectra = [
        Spectrum(*peaks, level=2, time=time, precursor_mz=mz, charge=2, native_id=f"scan={number}")
        for number, time, mz in ((11, 2.5, 305.13), (12, 3.0, 582.319), (13, 3.5, 582.319))
    ]
    return dataclasses.replace(Run.of(spectra), source=Source(f"{name}.mzML"))


def written(path, text):
    path.write_text(text.replace("|", "\t"))
    return path


def identified(path):
    found, notes = read_identifications(path, {name: (name, run_named(name)) for name in "ac"})
    return [(each.run, each.time, proforma(peptide_in(each.peptide))) for each in found], notes


@pytest.mark.parametrize("engine", TABLES)
def test_each_engine_gives_the_same_peptides(tmp_path, engine):
    path = written(tmp_path / "a.txt", TABLES[engine])
    assert identified(path)[0] == [("a", 2.5, PEPTIDES[0]), ("a", 3.0, PEPTIDES[1])]
    hits = read_hits(path, run_named("a"))
    assert {key: [proforma(peptide_in(each)) for each in own] for key, own in hits.peptides.items()} == {
        "0": PEPTIDES[:1],
        "1": PEPTIDES[1:],
    }
    assert not hits.warnings


def test_poor_matches_name_no_feature_but_are_hits(tmp_path):
    text = "Run|Modified.Sequence|Scan|RT (s)|Rank|Q.Value\na|LVNELTEFAK|12|180|1|0.01\n"
    path = written(tmp_path / "t.tsv", text + "a|LVNELTEAFK|12|180|2|0.01\na|LVNELTFEAK|13|210|1|0.4")
    found, (note,) = identified(path)
    assert (found, "2 rows" in note) == ([("a", 3.0, "LVNELTEFAK")], True)
    assert sum(map(len, read_hits(path, run_named("a")).peptides.values())) == 3


def test_a_table_of_other_runs_is_refused_as_that(tmp_path):
    with pytest.raises(MsevoError, match="it has no column run"):
        identified(written(tmp_path / "t.txt", TABLES["Comet"]))
    with pytest.raises(MsevoError, match="its runs, such as 'z'"):
        identified(written(tmp_path / "t.txt", "run|peptide|scan\nz|AAK|11"))
    with pytest.raises(MsevoError, match=r"c\.mzML is not among them"):
        read_hits(written(tmp_path / "t.txt", TABLES["MaxQuant"]), run_named("c"))
