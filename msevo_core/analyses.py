"""The analyses that ship. Nothing else outside an analysis's package needs to know of a new one."""

from msevo_core.alignment.project.analysis import ALIGN
from msevo_core.assay.project.analysis import ASSAY
from msevo_core.biomarkers.project.analysis import BIOMARKERS
from msevo_core.deconvolution.project.analysis import FIT
from msevo_core.lcms.project.analysis import FEATURES, QUANTIFY
from msevo_core.sequencing.project.analysis import SEQUENCE
from msevo_core.study.project.analysis import STUDY
from msevo_core.workflow.analysis import register

register(FIT, ASSAY, ALIGN, BIOMARKERS, SEQUENCE, STUDY, FEATURES, QUANTIFY)
