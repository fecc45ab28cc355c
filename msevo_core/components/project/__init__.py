"""Components in a project."""
