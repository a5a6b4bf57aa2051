from contextlib import ExitStack

import pytest

from tests.fixapp.rig import FIX42, FIX44, ThreadedVenue


@pytest.fixture(params=[FIX42, FIX44])
def version(request):
    return request.param


@pytest.fixture
def open_venue(tmp_path, version):
    """Starts an exchange on the test's data directory, with members that speak `version`."""
    with ExitStack() as stack:
        yield lambda text=None: stack.enter_context(ThreadedVenue(tmp_path, text, version))


@pytest.fixture
def venue(open_venue):
    return open_venue()
