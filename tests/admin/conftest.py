import pytest

from tests.admin.api_client import running_venue


@pytest.fixture
async def api(tmp_path):
    async with running_venue(tmp_path) as opened:
        yield opened
