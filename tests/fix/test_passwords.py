import asyncio
import threading

import pytest
from structlog.testing import capture_logs

from gateway.config import passwords
from tests.fix.rig import member, pick
from tests.support.process import run_pimex

SECRET = "open-sesame"
HASH = passwords.hash_password(SECRET)


async def checked(client):
    while client.protocol.opening and not client.closed:
        await asyncio.sleep(0.005)
    return await client.read()


@pytest.mark.parametrize("field", [f"553=me|554={SECRET}|", f"95=11|96={SECRET}|", f"96={SECRET}|"])
async def test_a_password_is_read_from_554_or_96(make_rig, field):
    await make_rig([member(password=SECRET)]).logon(extra=field)


async def test_raw_data_is_taken_by_its_length(make_rig):
    await make_rig([member(password="a\x0110=000\x01b")]).logon(extra="95=10|96=a|10=000|b|")


@pytest.mark.parametrize("field", ["", "554=wrong|", f"554={SECRET}x|", "554=\xe9|"])
async def test_a_wrong_password_changes_nothing_even_with_a_reset(make_rig, field):
    rig = make_rig([member(password=SECRET)])
    await (await rig.logon(extra=f"554={SECRET}|")).ask("5")
    saved = len(rig.log.payloads)
    fresh, returning = rig.connect(), rig.connect(seq=3)
    assert pick(await fresh.logon(f"141=Y|{field}"), 35, 58) == [("5", "wrong or missing password")]
    assert await returning.logon(field) == []
    assert fresh.closed and returning.closed and len(rig.log.payloads) == saved
    assert pick(await rig.connect(seq=3).logon(f"554={SECRET}|"), 35, 34) == [("A", "3")]


async def test_a_hash_admits_its_password_and_not_itself(make_rig):
    rig = make_rig([member(password=HASH)])
    wrong, right = rig.connect(), rig.connect()
    wrong.push(wrong.encode("A", f"98=0|108=30|554={HASH}|"))
    right.push(right.encode("A", f"98=0|108=30|554={SECRET}|"), right.order("a"))
    assert pick(await checked(wrong), 35) == ["5"]
    assert pick(await checked(right), 35) == ["A", "8"]


async def test_others_trade_while_a_hash_is_checked_and_only_one_of_two_rivals_gets_in(make_rig, monkeypatch):
    done = threading.Event()
    monkeypatch.setattr(passwords, "matches", lambda *_: done.wait(20))
    rig = make_rig([member(password=HASH), member("EAM2")])
    first, second, other = rig.connect(), rig.connect(), await rig.logon("EAM2")
    for each in (first, second):
        assert await each.logon(f"554={SECRET}|") == []
    await rig.wait(11)
    assert await other.in_step()
    done.set()
    assert pick(await checked(first), 35) == ["A"]
    assert await checked(second) == [] and second.closed


async def test_a_password_is_never_logged_journaled_shown_or_echoed(make_rig):
    rig = make_rig([member(password=SECRET)])
    said = []
    with capture_logs() as lines:
        for field in (f"554={SECRET}x|", f"554={SECRET}|554={SECRET}|", f"95=3|96={SECRET}|", f"{SECRET}|"):
            said += await rig.connect().logon(field)
        client = await rig.logon(extra=f"554={SECRET}|95=11|96={SECRET}|")
        said += await client.ask("0", f"554={SECRET}|")
        said += await client.ask("BE", f"554={SECRET}|925={SECRET}|")
    assert len(said) == 5 and len(lines) >= 5
    assert SECRET not in repr((said, lines, rig.log.payloads, rig.recent(), rig.session.describe()))
    assert [554, "Password", "***", ""] in rig.recent()[0]["fields"]


def test_a_damaged_hash_matches_nothing():
    assert passwords.is_damaged_hash(HASH[:-1]) and not passwords.is_damaged_hash(HASH)
    assert not passwords.matches(HASH[:-1].encode(), HASH[:-1])


def test_the_command_hashes_a_piped_line_with_a_fresh_salt():
    printed = run_pimex("password", input=f"\ufeff{SECRET}\r\n").stdout.strip()
    assert printed != HASH and passwords.matches(SECRET.encode(), printed)


def test_the_command_refuses_an_empty_password():
    result = run_pimex("password", input="\n")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
