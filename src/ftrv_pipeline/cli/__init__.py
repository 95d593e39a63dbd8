"""The `ftrv` command. Read `main.py` first. Each subcommand has a module of its own name."""
