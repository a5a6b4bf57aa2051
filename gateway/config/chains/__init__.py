"""Option chains in CSV files, however a vendor or a spreadsheet wrote them. Start at `reader`."""
