"""Its columns, figures and methods paragraph."""
