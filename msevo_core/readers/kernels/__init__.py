"""Compiled decoding."""
