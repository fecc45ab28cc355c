"""Simulated data whose right answers are known."""
