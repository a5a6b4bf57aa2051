"""Plays a recorded market on a running exchange, for the demo and the test fixture."""
