"""The `pimex` command, one subcommand a file."""
