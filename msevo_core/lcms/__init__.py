"""From LC-MS runs to features, and to a table of their amounts."""

from msevo_core.lcms.analysis import find_features
from msevo_core.lcms.result import Features
from msevo_core.lcms.settings import FeatureSettings

__all__ = ["FeatureSettings", "Features", "find_features"]
