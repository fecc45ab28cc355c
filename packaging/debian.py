"""A bundle as a Debian package."""

import platform
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
_SHARED = {
    "applications/msevo.desktop": HERE / "msevo.desktop",
    "mime/packages/msevo.xml": HERE / "msevo.xml",
    "icons/hicolor/scalable/apps/msevo.svg": HERE.parent / "resources" / "msevo_resources" / "msevo.svg",
    "doc/msevo/copyright": HERE.parent / "LICENSE",
}
_CONTROL = """Package: msevo
Version: {version}
Architecture: {architecture}
Maintainer: The msevo authors
Installed-Size: {kilobytes}
Depends: {depends}
Section: science
Priority: optional
Description: mass spectrometry and chromatography analysis by evolutionary search
 Separates overlapping peaks, quantifies LC-MS runs, aligns runs, finds
 biomarker panels and sequences peptides de novo, in a window or from the
 command line.
"""


def package(bundle: Path, version: str, folder: Path) -> Path:
    architecture = _output("dpkg", "--print-architecture").strip()
    target = folder / f"msevo_{version}_{architecture}.deb"
    with tempfile.TemporaryDirectory(dir=folder) as name:
        root = Path(name)
        shutil.copytree(bundle, root / "opt" / "msevo", symlinks=True)
        for place, source in _SHARED.items():
            (file := root / "usr" / "share" / place).parent.mkdir(parents=True)
            shutil.copy(source, file)
        (root / "usr" / "bin").mkdir()
        (root / "usr" / "bin" / "msevo").symlink_to("/opt/msevo/msevo")
        control = _CONTROL.format(
            version=version,
            architecture=architecture,
            kilobytes=sum(file.lstat().st_size for file in root.rglob("*")) // 1024,
            depends=", ".join(dependencies(bundle)),
        )
        (root / "DEBIAN").mkdir()
        (root / "DEBIAN" / "control").write_text(control, encoding="utf-8")
        _output("chmod", "-R", "u=rwX,go=rX", root)
        _output("dpkg-deb", "--root-owner-group", "-Zxz", "-z3", "--build", root, target)
    return target


def dependencies(bundle: Path) -> list[str]:
    """The packages of every library that the bundle links to and does not hold."""
    files = [file for file in bundle.rglob("*") if file.is_file()]
    headers = _output("objdump", "--private-headers", *filter(_is_program, files))
    needed = set(re.findall(r"NEEDED\s+(\S+)", headers)) - {file.name for file in files}
    packages = set(map(package_of, needed)) - {"libc6"}
    return [f"libc6 (>= {platform.libc_ver()[1]})", *sorted(packages), "fonts-dejavu-core"]


def package_of(library: str) -> str:
    return _output("dpkg-query", "--search", f"*/{library}").partition(":")[0]


def _is_program(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"\x7fELF"


def _output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout
