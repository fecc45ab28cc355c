"""The previous release as a peer. It is taken from git, and run on one core in a process of its own."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

RELEASE = "82e8d4d"


def in_the_release(program: str, arguments: Iterable[object]) -> list[Any]:
    """Each line that the program prints, as JSON. It may import `benchmarks.scoring`."""
    root, command = (
        Path(__file__).resolve().parents[1],
        ["git", "archive", RELEASE, "msevo_core", "resources"],
    )
    archive = subprocess.run(command, cwd=root, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        shutil.copytree(root / "benchmarks", Path(folder) / "benchmarks")
        overrides = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": "resources"}
        command = [sys.executable, "-c", program, *map(str, arguments)]
        lines = subprocess.run(
            command, cwd=folder, env=os.environ | overrides, stdout=subprocess.PIPE, check=True
        ).stdout
    return [json.loads(line) for line in lines.splitlines()]
