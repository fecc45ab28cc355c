"""What is fitted: shapes, baselines, constraints, and the scaled problem that a search is set."""
