"""The engines, and the scores by which their candidates compete."""
