"""The HTTP side: the operator's routes, metrics and the console."""
