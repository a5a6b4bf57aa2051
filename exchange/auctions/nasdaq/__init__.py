"""The auctions and crosses of today's ISE, as changes to those of 2004."""
