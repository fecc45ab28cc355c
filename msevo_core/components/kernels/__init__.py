"""The compiled inner loop of a fit across channels."""
