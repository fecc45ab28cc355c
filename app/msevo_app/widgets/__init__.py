"""Parts that every workspace shares."""
