"""The Peaks workspace."""
