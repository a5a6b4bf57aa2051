"""Nasdaq's Order, Top of Market, Trade and Spread feeds, each a format for a UDP channel."""
