"""From standards and samples to a table of named concentrations."""

from msevo_core.assay.analysis import assay
from msevo_core.assay.curves import Curve
from msevo_core.assay.injections import Injection
from msevo_core.assay.method import AssayMethod, Compound, CurveSettings, ProfileSettings, SuitabilityTest
from msevo_core.assay.result import Amount, Assay

__all__ = [
    "Amount",
    "Assay",
    "AssayMethod",
    "Compound",
    "Curve",
    "CurveSettings",
    "Injection",
    "ProfileSettings",
    "SuitabilityTest",
    "assay",
]
