"""The `exactlab` command."""
