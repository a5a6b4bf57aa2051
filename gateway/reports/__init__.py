"""Input and output for the reports: reading journals, showing progress, and writing text, CSV or JSON."""
