# PyInstaller's recipe. Run packaging/build.py, which sets up the environment for it.
import shutil
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

sys.path.insert(0, SPECPATH)
import icons
import notices
import trimming

SCIPY_ON_FIRST_USE = "fft interpolate ndimage optimize signal sparse.csgraph special stats".split()

found = Analysis(
    [str(Path(SPECPATH) / "frozen_main.py")],
    datas=collect_data_files("msevo_resources"),
    hiddenimports=[
        *collect_submodules("msevo_core"),
        *collect_submodules("msevo_app"),
        "msevo_resources",
        "numba._devicearray",  # imported from C
        *(f"scipy.{name}" for name in SCIPY_ON_FIRST_USE),
    ],
    excludes=trimming.UNUSED_MODULES,
    # numba caches only what has a source file; and rainbow, under the LGPL, must be replaceable.
    module_collection_mode={"msevo_core": "pyz+py", "rainbow": "py"},
)
binaries, datas = trimming.trimmed(found.binaries, found.datas, Path(workpath))
# PyInstaller's own hook would load Qt in every worker. A wheel's Qt finds its plugins without it.
scripts = [each for each in found.scripts if each[0] != "pyi_rth_pyside6"]
modules, windows = PYZ(found.pure), sys.platform == "win32"
icon = str(icons.write_ico(Path(workpath) / "msevo.ico")) if windows else None
programs = [
    EXE(modules, scripts, exclude_binaries=True, name=name, console=console, icon=icon)
    for name, console in [("msevo", True), *[("msevo-window", False)] * windows]
]
COLLECT(*programs, binaries, datas, name="msevo")

bundle = Path(DISTPATH) / "msevo"
shutil.copy(Path(SPECPATH).parent / "LICENSE", bundle / "LICENSE.txt")
kept = {name for name, _, _ in binaries}
sources = [
    *(source for _, source, _ in (*found.pure, *datas) if source),
    *(source for name, source, _ in found.binaries if name in kept),
]
(bundle / "NOTICES.txt").write_text(notices.of(map(Path, sources)), encoding="utf-8")
