"""Time and order: the clock, the calendar, and the sequencer that every command passes through."""
