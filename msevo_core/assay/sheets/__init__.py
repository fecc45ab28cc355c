"""The tables in which a user sets an assay up."""
