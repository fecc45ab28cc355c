"""A project: traces with their set-ups and results, and its HDF5 file."""

from msevo_core.project.model import FitItem, Project, TraceItem
from msevo_core.project.storage import is_project, load_project, save_project

__all__ = ["FitItem", "Project", "TraceItem", "is_project", "load_project", "save_project"]
