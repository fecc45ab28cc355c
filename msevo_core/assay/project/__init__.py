"""What it stores in a project, and how it is run on one."""
