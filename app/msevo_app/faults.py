"""Keeping exceptions out of Qt."""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


def shielded(override: Method) -> Method:
    """For a method that Qt calls. PySide can crash on an exception that escapes one."""

    @functools.wraps(override)
    def guarded(*arguments: Any, **keywords: Any) -> Any:
        try:
            return override(*arguments, **keywords)
        except Exception as error:
            sys.excepthook(type(error), error, error.__traceback__)
            return None

    return cast(Method, guarded)
