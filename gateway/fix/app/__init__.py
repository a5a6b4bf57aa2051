"""The FIX application layer: valid messages become commands, and the market's events become messages."""
