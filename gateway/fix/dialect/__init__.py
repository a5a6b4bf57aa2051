"""Our dialect of FIX. One table drives validation, the reference page and the exported dictionary."""
