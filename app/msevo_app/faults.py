"""What happens to an error that is ours and not the user's."""

import contextlib
import datetime
import traceback

import platformdirs

from msevo_core import __version__


def record_fault(error: BaseException) -> str:
    """Log the traceback, and return one sentence for the user."""
    log = platformdirs.user_log_path("msevo", appauthor=False) / "faults.log"
    sentence = f"msevo met an unexpected error ({type(error).__name__}: {error})"
    with contextlib.suppress(OSError):
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("a", encoding="utf-8", errors="replace") as file:
            print(f"{datetime.datetime.now():%Y-%m-%d %H:%M:%S} msevo {__version__}", file=file)
            traceback.print_exception(error, file=file)
        return f"{sentence}; the details are in {log}."
    return f"{sentence}."
