"""What has been worked out from a trace or a run, and lasts as long as that does."""

from collections.abc import Hashable
from typing import Any


class Derived(dict[Hashable, Any]):
    """A key must name all else that its value depends on. It arrives empty at a worker."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Derived, ()
