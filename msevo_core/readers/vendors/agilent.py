"""Agilent's .D folders: ChemStation's files at the top, and MassHunter's within AcqData."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from msevo_core.readers.inputs import Input
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.vendors import agilent_ch, agilent_ms, agilent_uv, masshunter, parts


def is_measurement(folder: Path) -> bool:
    return (
        folder.suffix.lower() == ".d"
        or masshunter.folder_in(folder) is not None
        or ((folder / "acq.txt").exists() and bool(_files(folder, ".ch", ".uv", ".ms")))
    )


def recognises(source: Input) -> bool:
    return is_measurement(source.path) or bool(_files(source.path, ".ch"))


def members(folder: Path) -> list[Path]:
    return [*_files(folder, ".ch"), *_files(folder, ".uv", ".ms"), *masshunter.members(folder)]


def read(source: Input, options: ReadOptions) -> parts.Items:
    return parts.gathered(
        _parts(source, options), "it holds no .ch, .uv or .ms file, and no MassHunter data."
    )


def _files(folder: Path, *suffixes: str) -> list[Path]:
    return sorted(
        path
        for path in folder.iterdir()
        if path.name.lower().removesuffix(".gz").endswith(suffixes) and path.is_file()
    )


def _parts(source: Input, options: ReadOptions) -> Iterator[parts.Part]:
    for path in _files(source.path, ".ch"):
        yield path.name, partial(agilent_ch.read, source.beside(path), options)
    arrays, signals = _files(source.path, ".uv"), _files(source.path, ".ms")
    for path in arrays:
        kind = "" if path == arrays[0] else _stem(path)
        yield path.name, partial(agilent_uv.read, source.beside(path), options, kind)
    firsts: dict[str, Path] = {}
    for path in signals:
        yield path.name, partial(_mass_spectra, source.beside(path), options, firsts)
    yield from masshunter.parts_of(source, has_uv=bool(arrays), has_ms=bool(signals))


def _mass_spectra(signal: Input, options: ReadOptions, firsts: dict[str, Path]) -> parts.Items:
    """Signals may differ in polarity, which they do not state, so each is a kind of its own."""
    usual = agilent_ms.usual_kind(signal)
    first = firsts.setdefault(usual, signal.path) == signal.path
    return agilent_ms.read(signal, options, usual if first else f"{usual} {_stem(signal.path)}".strip())


def _stem(path: Path) -> str:
    return path.name.partition(".")[0].encode("ascii", "replace").decode()[-28:]
