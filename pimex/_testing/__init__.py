"""The private exchange behind `pimex.testing`."""
