"""What happens to an error that is ours and not the user's."""

import contextlib
import datetime
import functools
import sys
import traceback
from collections.abc import Callable
from typing import Any, TypeVar, cast

import platformdirs

from msevo_core import __version__

Method = TypeVar("Method", bound=Callable[..., Any])


def shielded(override: Method) -> Method:
    """For a method that Qt calls. PySide can crash on an exception that escapes one."""

    @functools.wraps(override)
    def guarded(*arguments: Any) -> Any:
        try:
            return override(*arguments)
        except Exception as error:
            sys.excepthook(type(error), error, error.__traceback__)
            return None

    return cast(Method, guarded)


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
