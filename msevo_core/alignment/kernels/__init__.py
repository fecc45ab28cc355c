"""Compiled inner loops of alignment."""
