import pytest

from tests.fix.rig import Rig


@pytest.fixture(params=["FIX.4.2", "FIX.4.4"])
def version(request):
    return request.param


@pytest.fixture
async def make_rig(version):
    rigs = []

    def make(*args, **options):
        rigs.append(Rig(version, *args, **options))
        return rigs[-1]

    yield make
    for each in rigs:
        each.task.cancel()


@pytest.fixture
async def rig(make_rig):
    return make_rig()


@pytest.fixture
async def client(rig):
    """Logged on, with 2 as both sides' next number."""
    return await rig.logon()
