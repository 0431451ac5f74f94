"""The `bdca` command."""
