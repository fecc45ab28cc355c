"""From LC-MS runs to features, and to a table of their amounts."""

from msevo_core.lcms.amounts import Amounts
from msevo_core.lcms.analysis import find_features
from msevo_core.lcms.quantification import quantify
from msevo_core.lcms.result import ORIGINS, Features
from msevo_core.lcms.settings import FeatureSettings, LinkSettings, Normalisation, QuantifySettings, RowFilter

__all__ = [
    "ORIGINS",
    "Amounts",
    "FeatureSettings",
    "Features",
    "LinkSettings",
    "Normalisation",
    "QuantifySettings",
    "RowFilter",
    "find_features",
    "quantify",
]
