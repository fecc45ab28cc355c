"""The open project: what is selected, and what can be undone."""
