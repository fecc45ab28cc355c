"""The Biomarkers workspace."""
