"""Compiled arithmetic over arrays. Nothing here knows of units, settings or results."""
