"""From solutions to numbers: areas, error bars, flags and warnings."""
