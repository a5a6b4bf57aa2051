import pytest

from tests.support.slow import slow_among, slow_entries


# First, so that the marks are there when -m selects by them.
@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in slow_among(items, slow_entries()):
        item.add_marker(pytest.mark.slow)
