"""The subscribers behind `pimex.feed`."""
