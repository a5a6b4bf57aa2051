"""The mechanisms of exchanges with a specialist and a trading floor, one a file."""
