import pytest
import structlog


@pytest.fixture(autouse=True)
def every_log_level():
    """These tests read debug lines, which a command run earlier in this process may have turned off."""
    structlog.reset_defaults()
