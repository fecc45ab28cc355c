"""The tables, figures and files of components."""
