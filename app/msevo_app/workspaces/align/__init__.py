"""The Align workspace."""
