"""The licences of whatever is in a bundle, found from its files."""

import platform
import re
import shutil
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

import debian

_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
_INTRODUCTION = """msevo is under the MIT licence (LICENSE.txt). This program also contains the works below.

Qt, PySide6, shiboken6 and rainbow-api are used under the GNU LGPL, version 3, whose text follows under
rainbow-api. They are unchanged, and lie as separate files in _internal, where you may replace them. Qt's
source, with the notices of the works within it, is at https://download.qt.io/official_releases/.

The scores for sequencing were fitted on labelled spectra of Kaiko (Battelle Memorial Institute, BSD-2-Clause)
and of MassIVE-KB as distributed with MS2PIP (CompOmics, Apache-2.0).

QtAwesome carries these fonts: Font Awesome and Elusive Icons (SIL Open Font License), Material Design Icons
and Remix Icon (Apache-2.0), Phosphor (MIT), and Microsoft's Codicons (CC BY 4.0)."""


def of(files: Iterable[Path]) -> str:
    bundled = {file.resolve() for file in files if file.is_absolute()}
    works = dict([*_python(), *_distributions(bundled), *_system_packages(bundled)])
    rule = "=" * 100
    texts = (f"{rule}\n{name}\n{rule}\n\n{text.strip()}" for name, text in works.items())
    return "\n\n".join((_INTRODUCTION, "\n".join(f"    {name}" for name in works), *texts)) + "\n"


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


def _python() -> Iterator[tuple[str, str]]:
    places = (Path(sysconfig.get_path("stdlib")) / "LICENSE.txt", Path(sys.base_prefix) / "LICENSE.txt")
    yield f"Python {platform.python_version()}", _read(next(filter(Path.is_file, places)))


def _distributions(bundled: set[Path]) -> Iterator[tuple[str, str]]:
    for distribution in sorted(metadata.distributions(), key=lambda distribution: distribution.name.lower()):
        installed = [Path(str(file.locate())).resolve() for file in distribution.files or ()]
        # PyInstaller's part is the program that starts ours.
        if distribution.name != "msevo" and (
            distribution.name.lower() == "pyinstaller" or not bundled.isdisjoint(installed)
        ):
            texts = [_read(file) for file in installed if _is_licence(file)]
            stated = [
                text
                for key in ("License-Expression", "License")
                for text in distribution.metadata.get_all(key, [])
            ]
            if not (texts or stated):
                raise LookupError(f"{distribution.name} states no licence, so it cannot be shipped.")
            yield f"{distribution.name} {distribution.version}", "\n\n".join(dict.fromkeys(texts or stated))


def _is_licence(file: Path) -> bool:
    named = _LICENCE_FILE.search(file.name) or "licenses" in file.parts[-2:]
    return bool(named) and file.is_file() and file.suffix not in (".py", ".pyc", ".pyi")


def _system_packages(bundled: set[Path]) -> Iterator[tuple[str, str]]:
    libraries = sorted(file for file in bundled if file.is_relative_to("/usr/lib") and ".so." in file.name)
    if libraries and not shutil.which("dpkg-query"):
        raise LookupError(
            "The licences of system libraries are found through dpkg; build on Debian or Ubuntu."
        )
    for package in sorted({debian.package_of(library.name) for library in libraries}):
        yield package, _read(Path("/usr/share/doc") / package / "copyright")
