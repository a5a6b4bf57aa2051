"""Rulebooks: what differs from one market to another."""
