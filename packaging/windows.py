"""A bundle as a Windows installer. NSIS compiles it on any system."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

HERE = Path(__file__).resolve().parent


def installer(bundle: Path, version: str, icon: Path, folder: Path) -> Path:
    usual = Path(os.environ.get("PROGRAMFILES(X86)", "")) / "NSIS"
    if (compiler := shutil.which("makensis") or shutil.which("makensis", path=usual)) is None:
        sys.exit("The installer needs NSIS, whose makensis was not found.")
    target = folder / f"msevo-{version}-setup.exe"
    with tempfile.TemporaryDirectory() as scratch:
        listing = Path(scratch) / "removals.nsh"
        listing.write_text("\n".join(removals(bundle)), encoding="utf-8-sig")
        names = {
            "VERSION": version,
            "FILES": bundle / "*",
            "ICON": icon,
            "TARGET": target,
            "REMOVALS": listing,
            "KILOBYTES": sum(file.stat().st_size for file in bundle.rglob("*")) // 1024,
        }
        definitions = (f"-D{name}={value}" for name, value in names.items())
        subprocess.run([compiler, "-V2", "-WX", *definitions, HERE / "msevo.nsi"], check=True)
    return target


def removals(bundle: Path) -> Iterator[str]:
    """Each installed file by name, and a folder only if it is then empty: what a user saved there stays."""
    for path in sorted(bundle.rglob("*"), reverse=True):
        name = str(PureWindowsPath(path.relative_to(bundle))).replace("$", "$$")
        yield f'{"RMDir" if path.is_dir() else "Delete"} "$INSTDIR\\{name}"'
