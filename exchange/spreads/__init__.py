"""Spreads: their books, their leg prices, legging in and their two auctions."""
