"""A project: measurements with their set-ups and results, and its HDF5 file."""

from msevo_core import analyses as analyses
from msevo_core.biomarkers.project.stored import SamplesItem
from msevo_core.deconvolution.project.stored import FitItem
from msevo_core.project.file import ProjectFile as ProjectFile
from msevo_core.project.file import ProjectInUse, load_project, save_project
from msevo_core.readers.projects import is_project as is_project
from msevo_core.workflow.items import RunItem, TraceItem, items_for
from msevo_core.workflow.project import Project

__all__ = [
    "FitItem",
    "Project",
    "ProjectInUse",
    "RunItem",
    "SamplesItem",
    "TraceItem",
    "items_for",
    "load_project",
    "save_project",
]
