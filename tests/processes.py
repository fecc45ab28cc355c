"""Real processes for tests to start and kill."""

import contextlib
import json
import subprocess
import sys
import time
from types import SimpleNamespace

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
# Without the host, Dask probes an outside address to choose an interface.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
WORKER = "import msevo_core.version as v; {}; from distributed.cli.dask_worker import main; main()"


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return answer


@contextlib.contextmanager
def started(*arguments, **options):
    with subprocess.Popen([sys.executable, *map(str, arguments)], **(QUIET | options)) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def dask_cluster(folder):
    from distributed import Client

    file = folder / "scheduler.json"

    def written():
        with contextlib.suppress(OSError, ValueError):
            return json.loads(file.read_text(encoding="utf-8"))["address"]

    with contextlib.ExitStack() as stack:
        command = ("-m", "distributed.cli.dask_scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file)
        scheduler, address = stack.enter_context(started(*command)), until(written)

        def add_workers(count, first="pass"):
            options = (*LOOPBACK, "--nthreads", 1, "--no-nanny", "--local-directory", folder)
            with Client(address, set_as_default=False) as client:
                wanted = len(client.nthreads()) + count
                new = [
                    stack.enter_context(started("-c", WORKER.format(first), address, *options))
                    for _ in range(count)
                ]
                until(lambda: len(client.nthreads()) >= wanted)
            return new

        yield SimpleNamespace(address=address, scheduler=scheduler, add_workers=add_workers)
