"""Compiled inner loops of preprocessing and of the searches."""
