"""The analyses that ship. Nothing else outside an analysis's package and workspace needs to know of it."""

import importlib

from msevo_core.workflow.analysis import register

PACKAGES = ("deconvolution", "assay", "alignment", "biomarkers", "sequencing", "study", "lcms", "components")

for package in PACKAGES:
    register(*importlib.import_module(f"msevo_core.{package}.project.analysis").OFFERED)
