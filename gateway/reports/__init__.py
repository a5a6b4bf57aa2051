"""Input and output for the reports: reading journals, showing progress, and writing text, CSV or JSON."""

from typing import Final

NOT_FOUND: Final = "the journal has no "
"""How the error begins when there is nothing to explain. Here, so that the server need not load a report."""
