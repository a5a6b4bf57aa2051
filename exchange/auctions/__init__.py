"""The auctions of the ISE, one mechanism a file."""
