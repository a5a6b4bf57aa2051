"""A member whose engine speaks a real version of FIX that we do not."""

import pytest

from tests.support.quickfix_client import validate

VERSIONS = ["FIX.4.0", "FIX.4.1", "FIX.4.3", "FIXT.1.1"]


@pytest.mark.parametrize("seq", [1, 7])
@pytest.mark.parametrize("theirs", VERSIONS)
async def test_its_logon_gets_a_logout_in_its_own_version(rig, theirs, seq):
    client = rig.connect(seq=seq)
    more = "1137=9|" if theirs == "FIXT.1.1" else ""
    (logout,) = await client.ask("A", f"98=0|108=30|{more}", version=theirs)
    assert logout.pick(8, 35, 49, 56) == (theirs, "5", "PIMEX", "EAM1")
    assert logout[58] == f"{theirs} is not supported: BeginString (8) must be FIX.4.2 or FIX.4.4"
    assert ("." in logout[52]) == (theirs not in VERSIONS[:2])
    validate(logout)
    assert client.closed and rig.log.payloads == []


async def test_a_stranger_is_told_nothing(rig):
    client = rig.connect()
    assert await client.ask("A", "98=0|108=30|", version="FIX.4.3", header={49: "NOBODY"}) == []
    assert client.closed
