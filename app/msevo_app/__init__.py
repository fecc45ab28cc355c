"""The window and the command line. Only the `msevo` command is public."""
