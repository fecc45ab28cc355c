"""What PyInstaller finds and the program does not need."""

import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

Entry = tuple[str, str, str]
"""Its name in the bundle, its source, and its kind."""

UNUSED_MODULES = [
    "readline",  # under the GPL
    *("tkinter", "curses", "lib2to3", "setuptools", "pkg_resources", "pip"),
    *("sklearn", "joblib", "msevo_core.biomarkers.estimators"),  # only for Python programs
    *("lxml", "pygments", "markdown_it"),
    *("dask.array", "dask.dataframe", "dask.bag", "distributed.dashboard", "distributed.utils_test"),
    *("numba.cuda", "numba.tests", "numba.np.ufunc.omppool", "numba.np.ufunc.tbbpool"),
    *("pyqtgraph.examples", "pyqtgraph.opengl", "pyqtgraph.jupyter"),
    *(f"PySide6.Qt{name}" for name in ("Network", "Qml", "Quick", "Sql", "Test", "UiTools", "Xml", "DBus")),
]
_UNUSED_FILES = re.compile(
    r"PySide6/(Qt/)?translations/"
    r"|plugins/(egldeviceintegrations|generic|networkinformation|tls|wayland.*|xcbglintegrations)/"
    r"|plugins/platforms/(lib)?q(eglfs|linuxfb|minimal|vkkhr|vnc|wayland|direct2d)"
    r"|plugins/imageformats/(?!(lib)?q(svg|ico))"
    r"|qgtk3|virtualkeyboard|opengl32sw"
    r"|Qt6(EglFS|EglFs|Network|Pdf|Qml|Quick|Wayland|WlShell|VirtualKeyboard)"
    r"|\.(pyi|pxd|pyx|h|c|lib|a)$|distributed/http/static/"
)
_BUNDLED_SYSTEM_LIBRARIES = re.compile(
    r"lib(python|ssl|crypto|ffi|bz2|lzma|expat|mpdec|xcb-(cursor|icccm|image|keysyms|render-util|util))"
)
"""Python's, and those that a Linux desktop often lacks. The rest must match its drivers and fonts."""
_WORTH_STRIPPING = re.compile(r"libpython|lib-dynload/|libllvmlite")
"""Not libraries that a wheel's maker has patched, which stripping can break."""


def trimmed(
    binaries: Sequence[Entry], datas: Sequence[Entry], scratch: Path
) -> tuple[list[Entry], list[Entry]]:
    kept = [binary for binary in binaries if _is_wanted(binary)]
    files = [data for data in datas if not _UNUSED_FILES.search(Path(data[0]).as_posix())]
    names = {name for name, _, _ in (*kept, *files)}
    files = [file for file in files if file[2] != "SYMLINK" or file[1] in names]
    return [_stripped(binary, scratch) if sys.platform == "linux" else binary for binary in kept], files


def _is_wanted(entry: Entry) -> bool:
    name, source, kind = entry
    if _UNUSED_FILES.search(Path(name).as_posix()):
        return False
    of_system = kind == "BINARY" and source.startswith(("/lib", "/usr/lib"))
    return not of_system or bool(_BUNDLED_SYSTEM_LIBRARIES.match(name))


def _stripped(entry: Entry, scratch: Path) -> Entry:
    name, source, kind = entry
    if kind == "SYMLINK" or not _WORTH_STRIPPING.search(name):
        return entry
    (copy := scratch / "stripped" / name).parent.mkdir(parents=True, exist_ok=True)
    subprocess.run(["strip", "--strip-unneeded", "-o", copy, source], check=True)
    return name, str(copy), kind
