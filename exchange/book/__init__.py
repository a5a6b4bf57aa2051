"""Resting interest by price, and the ways of sharing a trade among it."""
