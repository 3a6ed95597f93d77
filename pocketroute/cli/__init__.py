"""The `pocketroute` command. Each subcommand is a module with `describe` and `run`."""
