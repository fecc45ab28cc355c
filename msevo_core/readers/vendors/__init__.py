"""Instruments' own binary files and folders."""
