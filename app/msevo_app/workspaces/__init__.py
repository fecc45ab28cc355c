"""One workspace for each analysis."""
