"""The `ftrv` command, one module for each subcommand."""
