"""What happened to one order, and why: told from recorded events, by running their commands again."""
