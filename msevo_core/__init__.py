"""msevo's library. The public names are those in `__all__`, here and in each subpackage."""

from msevo_core.errors import MsevoError
from msevo_core.version import __version__

__all__ = ["MsevoError", "__version__"]
