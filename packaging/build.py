"""Build the program that needs no Python, into dist/: python packaging/build.py

On Linux it makes a portable archive and a .deb, and on Windows a portable archive and an installer.
"""

import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import debian
import launch
import windows

BUILD, DIST = launch.ROOT / "build", launch.ROOT / "dist"
BUNDLE = DIST / "msevo"
MACHINE_CODE = BUNDLE / "_internal" / "msevo_core" / "machine_code"
WINDOWS_PINS = launch.ROOT / "packaging" / "windows-versions.txt"
VERSION = runpy.run_path(str(launch.ROOT / "msevo_core" / "version.py"))["__version__"]


def freeze() -> None:
    """In an environment of its own, so that nothing that a developer has installed can slip in."""
    environment = BUILD / "environment"
    launch.prepare_system()
    if sys.platform == "linux" and not shutil.which("objdump"):
        launch.install_system_packages(["binutils"])
    launch.prepare_environment(
        "bundle", environment, editable=False, pins=WINDOWS_PINS if os.name == "nt" else None
    )
    command = [launch.tool("pyinstaller", environment), launch.ROOT / "packaging" / "msevo.spec"]
    places = ["--distpath", DIST, "--workpath", BUILD]
    subprocess.run([*command, *places, "--noconfirm", "--log-level=WARN"], cwd=BUILD, check=True)  # type: ignore[list-item]


def run_as_new_user(command: str, cache: str) -> None:
    """With an empty cache, and far from the source, which the program must not need."""
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    if subprocess.run([BUNDLE / "msevo", command], env=environment, cwd=cache, check=False).returncode:
        sys.exit(f"The built program failed in '{command}', so it was not packaged.")


def add_machine_code() -> None:
    """The program compiles its own kernels, and takes a copy of its cache along."""
    with tempfile.TemporaryDirectory() as cache:
        run_as_new_user("prepare", cache)
        shutil.copytree(cache, MACHINE_CODE, ignore=shutil.ignore_patterns("compiled-*"))
        MACHINE_CODE.chmod(0o755)


def check() -> None:
    with tempfile.TemporaryDirectory() as cache:
        run_as_new_user("self-test", cache)
        used = (file.relative_to(cache) for file in Path(cache).rglob("*.nbc"))
        if missing := [file.name for file in used if not (MACHINE_CODE / file).exists()]:
            sys.exit(f"The built program still had to compile {', '.join(missing)}, so it was not packaged.")


def main() -> None:
    if sys.platform not in ("linux", "win32"):
        sys.exit("The program is built on Linux or Windows; elsewhere, install it with pip.")
    freeze()
    add_machine_code()
    check()
    system, kind = ("windows", "zip") if sys.platform == "win32" else ("linux", "gztar")
    print(shutil.make_archive(str(DIST / f"msevo-{VERSION}-{system}"), kind, DIST, BUNDLE.name))
    if sys.platform == "win32":
        print(windows.installer(BUNDLE, VERSION, BUILD / "msevo" / "msevo.ico", DIST))
    elif shutil.which("dpkg-deb"):
        print(debian.package(BUNDLE, VERSION, DIST))
    else:
        launch.say("No .deb was made, as this system has no dpkg.")


if __name__ == "__main__":
    main()
