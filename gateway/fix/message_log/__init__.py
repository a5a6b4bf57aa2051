"""The message log: every FIX message in and out, on disk, for `pimex log` and the console."""
