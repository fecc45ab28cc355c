"""Compiled loops over one signal."""
