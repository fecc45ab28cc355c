"""The engines, and the scores by which their individuals compete."""
