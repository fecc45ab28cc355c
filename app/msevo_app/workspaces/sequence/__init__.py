"""The Sequence workspace."""
