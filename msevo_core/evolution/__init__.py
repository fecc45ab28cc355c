"""Evolutionary engines over real-valued genomes. They propose and are told; they know no chemistry."""

from msevo_core.evolution.settings import SearchSettings

__all__ = ["SearchSettings"]
