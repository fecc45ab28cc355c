"""Set up what this machine lacks, then run msevo. Needs only Python 3.11 or later.

python packaging/launch.py              open the window on the simulated example
python packaging/launch.py test [...]   run the tests; further arguments go to pytest
python packaging/launch.py oldest [...] the same, with the oldest libraries that msevo claims to work with
python packaging/launch.py lint         run ruff, mypy and import-linter
python packaging/launch.py ARGUMENTS    run `msevo ARGUMENTS`
"""

import ctypes
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT, OLDEST = ROOT / ".venv", ROOT / "build" / "oldest"

# Debian package -> the library that Qt loads from it.
QT_LIBRARIES = {
    "libegl1": "libEGL.so.1",
    "libgl1": "libGL.so.1",
    "libdbus-1-3": "libdbus-1.so.3",
    "libfontconfig1": "libfontconfig.so.1",
    "libglib2.0-0": "libglib-2.0.so.0",
    "libx11-xcb1": "libX11-xcb.so.1",
    "libxkbcommon-x11-0": "libxkbcommon-x11.so.0",
    "libxcb-cursor0": "libxcb-cursor.so.0",
    "libxcb-icccm4": "libxcb-icccm.so.4",
    "libxcb-image0": "libxcb-image.so.0",
    "libxcb-keysyms1": "libxcb-keysyms.so.1",
    "libxcb-randr0": "libxcb-randr.so.0",
    "libxcb-render-util0": "libxcb-render-util.so.0",
    "libxcb-shape0": "libxcb-shape.so.0",
    "libxcb-sync1": "libxcb-sync.so.1",
    "libxcb-xfixes0": "libxcb-xfixes.so.0",
    "libxcb-xkb1": "libxcb-xkb.so.1",
}


def tool(name: str, environment: Path = ENVIRONMENT) -> Path:
    return environment / "Scripts" / f"{name}.exe" if os.name == "nt" else environment / "bin" / name


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def succeeds(*command: object) -> bool:
    """Set-up talks on standard error, so that msevo's own output stays clean."""
    return subprocess.run([str(part) for part in command], stdout=sys.stderr, check=False).returncode == 0


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def install_system_packages(packages: list[str]) -> bool:
    """With apt, as root or by a sudo that asks no password. Otherwise it prints the command."""
    install = ["apt-get", "install", "-y", "--no-install-recommends", *packages]
    if sys.platform == "linux" and shutil.which("apt-get"):
        rights = [] if os.geteuid() == 0 else ["sudo", "-n"]
        if not rights or (shutil.which("sudo") and succeeds(*rights, "true")):
            succeeds(*rights, "apt-get", "update", "-qq")
            if succeeds(*rights, "env", "DEBIAN_FRONTEND=noninteractive", *install):
                return True
    say(f"msevo needs system packages. On Debian or Ubuntu, run:\n    sudo {shlex.join(install)}")
    return False


def prepare_system() -> None:
    if sys.platform == "linux" and (
        missing := [name for name, library in QT_LIBRARIES.items() if not loads(library)]
    ):
        install_system_packages([*missing, "fonts-dejavu-core"])


def prepare_environment(
    extra: str, environment: Path = ENVIRONMENT, *, editable: bool = True, pins: Path | None = None
) -> bool:
    """False if an editable one was up to date: pyproject.toml is unchanged, and the folder has not moved."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    python, stamp = tool("python", environment), environment / f"installed-{extra or 'program'}"
    if editable and python.exists() and stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return False
    say("Setting up msevo's environment, which takes a few minutes the first time.")
    create = (sys.executable, "-m", "venv", environment)
    usable = python.exists() and succeeds(python, "-c", "import pip")
    # Debian ships Python without the part of it that makes environments.
    if not (usable or succeeds(*create) or (install_system_packages(["python3-venv"]) and succeeds(*create))):
        sys.exit(f"The environment {environment} could not be made.")
    target = f"{ROOT}[{extra}]" if extra else ROOT
    flags = ["--quiet", "--disable-pip-version-check", *(["--constraint", pins] if pins else [])]
    flags += ["--editable"] if editable else []
    if not succeeds(python, "-m", "pip", "install", *flags, target):
        sys.exit("msevo's libraries could not be installed; check the network, then run this again.")
    stamp.write_text(wanted, encoding="ascii")
    return True


def oldest_versions() -> list[str]:
    import tomllib  # here, so that an older Python gets as far as being told that it is too old

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    required = [*project["dependencies"], *project["optional-dependencies"]["test"]]
    return [requirement.replace(">=", "==", 1) for requirement in required if ">=" in requirement]


def run_tests(environment: Path, arguments: list[str]) -> int:
    spread = ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
    return subprocess.call([tool("python", environment), "-m", "pytest", *spread, *arguments], cwd=ROOT)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("msevo needs Python 3.11 or later.")
    task = arguments[0] if arguments[:1] in (["test"], ["oldest"], ["lint"]) else ""
    prepare_system()
    if task == "oldest":
        OLDEST.mkdir(parents=True, exist_ok=True)
        (pins := OLDEST / "versions.txt").write_text("\n".join(oldest_versions()), encoding="utf-8")
        prepare_environment("test", OLDEST, pins=pins)
        return run_tests(OLDEST, arguments[1:])
    is_new = prepare_environment(task)
    if task == "test":
        return run_tests(ENVIRONMENT, arguments[1:])
    if task == "lint":
        checks = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"])
        return int(any([subprocess.call([tool(name), *rest], cwd=ROOT) for name, *rest in checks]))  # noqa: C419
    msevo = [str(tool("python")), "-m", "msevo_app"]
    if is_new:
        say("Compiling msevo's analyses for this computer, which takes about two minutes.")
        succeeds(*msevo, "prepare")
    return subprocess.call([*msevo, *(arguments or ["--example"])])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
