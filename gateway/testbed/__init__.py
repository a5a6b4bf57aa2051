"""A private exchange for a test suite, behind `pimex.testing`."""
