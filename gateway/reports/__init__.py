"""The reports' way in and out: reading journals, showing progress, and writing text, CSV or JSON."""
