"""The surveillance report's alerts, one family a file."""
