"""Evolutionary engines over real-valued genomes. They propose and are told; they know no chemistry."""

from msevo_core.evolution.engines import Engine, GenomeSpace, make_engine
from msevo_core.evolution.settings import SearchSettings

__all__ = ["Engine", "GenomeSpace", "SearchSettings", "make_engine"]
