"""Compiled inner loops of feature finding."""
