from contextlib import ExitStack

import pytest

from tests.fixapp.floor import FIX42, FIX44, Floor


@pytest.fixture(params=[FIX42, FIX44])
def version(request):
    return request.param


@pytest.fixture
def open_floor(tmp_path, version):
    """Starts an exchange on the test's data directory, with members that speak `version`."""
    with ExitStack() as stack:
        yield lambda text=None: stack.enter_context(Floor(tmp_path, text, version))


@pytest.fixture
def floor(open_floor):
    return open_floor()
