"""Data systems' text exports."""
