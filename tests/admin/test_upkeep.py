"""The child that a running exchange starts at each new trading day."""

from tests.admin.api_client import venue_config
from tests.support.parts import eventually
from tests.support.process import Served


def test_a_day_that_has_ended_is_indexed(tmp_path):
    with Served(tmp_path, venue_config()) as served:
        assert served.http("POST", "/api/clock/advance", {"ms": 86_400_000})[0] == 200
        eventually(lambda: list(served.data_dir.glob("day-*.bin")), 60)
