"""Compiled inner loops of sequencing."""
