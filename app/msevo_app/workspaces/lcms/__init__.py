"""The LC-MS workspace."""
