"""Formats that msevo cannot read, recognised so as to say how to convert them."""

from pathlib import Path

from msevo_core import hdf5
from msevo_core.errors import MsevoError
from msevo_core.readers.inputs import Input
from msevo_core.readers.vendors import thermo
from msevo_core.readers.vendors.parts import CONVERT

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"

_SHIMADZU = "Shimadzu's own format; export it from LabSolutions as ASCII text, or as AIA or mzML"
_BY_SUFFIX = {
    ".raw": f"no Thermo format that msevo knows; unless it is damaged, {CONVERT}",
    **dict.fromkeys((".wiff", ".wiff2", ".scan"), f"Sciex's own format; {CONVERT}"),
    **dict.fromkeys((".baf", ".tdf", ".yep"), f"Bruker's own format; {CONVERT}"),
    **dict.fromkeys((".lcd", ".gcd", ".qgd"), _SHIMADZU),
    ".xls": "an old Excel format; save it as .xlsx or CSV",
}


def kind_of_folder(folder: Path) -> str | None:
    names = {entry.name.lower() for entry in folder.iterdir()}
    return _BY_SUFFIX[".baf"] if names & {"analysis.baf", "analysis.tdf", "analysis.yep"} else None


def refuse(source: Input) -> None:
    if source.path.name.startswith("_") and (folder := source.path.parent).suffix.lower() == ".raw":
        raise MsevoError(f"it is only a part of {folder.name}; open that whole folder.")
    if kind := kind_of_folder(source.path) if source.is_folder else _kind_of_file(source):
        raise MsevoError(f"it is in {kind}.")


def _kind_of_file(source: Input) -> str | None:
    head = source.head
    if head.startswith(hdf5.SIGNATURE):
        return "HDF5 (netCDF-4, mz5 or the like); export it as classic netCDF, or convert it to mzML"
    # Such a name on readable content is only a name: many programs call their text exports .raw or .xls.
    binary = (
        head.startswith(_COMPOUND_FILE)
        or "\x00" in source.head_text[:4096].rstrip("\x00")
        or not source.head_text.strip("\x00")
    )
    known = head.startswith((b"CDF", b"PK")) or thermo.recognises(source)
    by_name = (
        _BY_SUFFIX.get(Path(source.path.name.lower().removesuffix(".gz")).suffix)
        if head and binary and not known
        else None
    )
    if head.startswith(_COMPOUND_FILE):
        return (
            by_name
            or "a closed format, such as .wiff, .lcd or .xls; export it as mzML, "
            "AIA or text from the program that wrote it"
        )
    return by_name
