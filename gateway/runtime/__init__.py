"""Puts the parts together as a venue, and runs it as a process."""
