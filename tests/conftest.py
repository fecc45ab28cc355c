import json
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from hypothesis.internal.constants_ast import Constants

from msevo_app.cli import main
from msevo_core.blas import use_one_thread
from msevo_core.workflow.analysis import ANALYSES, register
from tests import toy

# Windows needs no display, and off screen Qt would not use its fonts.
if sys.platform != "win32":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

# As in the program. Beside a busy core, the waiting threads of BLAS make some tests ten times slower.
use_one_thread()

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("MSEVO_EXAMPLES", "60")),
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws the literals of whichever modules a worker has imported, which would undo the seed.
providers._get_local_constants = Constants


@pytest.fixture(scope="session")
def data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(
            "the reference data is not in ../shared/data; it belongs to others and is not distributed"
        )
    return folder


@pytest.fixture(autouse=True)
def fault_log(tmp_path_factory, monkeypatch):
    """Each test has folders of its own for recovery and the log, and on Linux so have its workers."""
    state = tmp_path_factory.mktemp("state")
    monkeypatch.setenv("XDG_STATE_HOME", str(state))
    monkeypatch.setattr("platformdirs.user_state_path", lambda *_, **__: state / "msevo")
    monkeypatch.setattr("platformdirs.user_log_path", lambda *_, **__: state / "msevo" / "log")
    return state / "msevo" / "log" / "faults.log"


@pytest.fixture
def msevo(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder. Gives its JSON, its text, or for exit code 2 its complaint."""
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        assert main(line.split()) == code, capsys.readouterr().err
        out, err = capsys.readouterr()
        return err if code == 2 else json.loads(out) if "--json" in line else out

    return run


@pytest.fixture
def summing():
    """The toy analysis, registered by the one line that a real one needs."""
    register(analysis := toy.Summing())
    toy.SUMMED.clear()
    yield analysis
    del ANALYSES[analysis.name]
