"""What is sent is durable first, and can be had again. Case 8 of the FIX Session Layer test cases is here."""

import pytest

from gateway.base.errors import Stopped
from tests.fix.rig import pick


def body_of(message):
    return [pair for pair in message.pairs if pair[0] not in (8, 9, 35, 34, 43, 49, 52, 56, 122, 10)]


async def test_reports_go_again_and_each_run_of_session_messages_is_one_gap_fill(client):
    await client.say(*(client.order(n) for n in range(2, 23)))
    beat = ("1", "112=x|")
    await client.say(
        client.order(23), client.encode(*beat), client.order(25), client.order(26), client.encode(*beat)
    )
    replies = await client.ask("2", "7=23|16=27|")
    assert pick(replies, 35, 34, 43, 123, 36) == [
        ("8", "23", "Y", None, None),
        ("4", "24", "Y", "Y", "25"),
        ("8", "25", "Y", None, None),
        ("8", "26", "Y", None, None),
        ("4", "27", "Y", "Y", "28"),
    ]
    assert pick(await client.say(client.order("live")), 34, 43) == [("28", None)]


@pytest.mark.parametrize(
    ("asked", "expected"),
    [("7=2|16=3|", [2, 3]), ("7=3|16=3|", [3]), ("7=3|16=999999|", [3, 4]), ("7=0|16=0|", [1, 2, 3, 4])],
)
async def test_the_range_is_kept_to(client, asked, expected):
    await client.say(*map(client.order, "abc"))
    assert pick(await client.ask("2", asked), 34) == [str(seq) for seq in expected]


@pytest.mark.parametrize(("asked", "tag"), [("7=9|16=0|", "7"), ("7=2|16=1|", "16")])
async def test_a_range_that_cannot_be_is_rejected(client, asked, tag):
    await client.say(client.order("a"))
    assert pick(await client.ask("2", asked), 35, 371, 373) == [("3", tag, "5")]
    assert await client.in_step()


async def test_a_message_goes_again_with_the_same_body_and_its_first_time(rig, client):
    rig.session.send(
        "b", "117=q\x01297=5\x01296=1\x01302=1\x01295=2\x01299=\xe9\x01368=1\x01299=a\x01368=1\x01"
    )
    (first,) = await client.read()
    await rig.wait(5)
    (again,) = await client.ask("2", "7=2|16=2|")
    assert body_of(again) == body_of(first)
    assert again.pick(43, 122, 52) == ("Y", first[52], rig.stamp())


async def test_market_data_and_rejects_are_gap_filled(rig, client):
    rig.session.send("W", "55=XYZ\x01268=0\x01")
    rig.session.send("X", "262=AUCTION\x01268=0\x01")
    await client.ask("*")
    assert pick(await client.ask("2", "7=1|16=0|"), 35, 34, 36) == [("4", "1", "5")]


async def test_live_messages_keep_their_places_around_a_resend(client):
    replies = await client.say(client.order("a"), client.encode("2", "7=2|16=0|"), client.order("b"))
    assert pick(replies, 34, 43, 11) == [("2", None, "a"), ("2", "Y", "a"), ("3", None, "b")]


async def test_a_long_resend_goes_only_as_fast_as_the_member_reads(rig, client):
    for batch in range(30):
        await client.say(*(client.order(f"{batch}.{n}") for n in range(100)))
    client.stalled = True
    client.push(client.encode("2", "7=2|16=0|"), client.order("live"))
    first = await client.read()
    assert 0 < len(first) <= 100
    client.stalled = False
    client.protocol.resume_writing()
    assert pick(first + await client.read(), 34) == [str(seq) for seq in range(2, 3003)]


async def test_what_is_sent_to_an_absent_member_comes_by_resend(rig, client):
    await client.ask("5")
    rig.session.send("8", "11=filled\x01")
    back = rig.connect(seq=3)
    assert pick(await back.logon(), 35, 34) == [("A", "4")]
    assert pick(await back.ask("2", "7=3|16=0|"), 35, 11) == [("8", "filled"), ("4", None)]


async def test_nothing_is_written_until_its_batch_is_durable(rig, client):
    rig.log.flowing.clear()
    assert await client.say(client.order("a"), client.encode("5")) == []
    assert not client.closed
    rig.log.flowing.set()
    assert pick(await client.read(), 35) == ["8", "5"]


async def test_when_the_journal_fails_nothing_more_is_written_and_stopping_is_prompt(rig, client):
    rig.log.error = Stopped("disk full")
    assert await client.say(client.order("a")) == []
    await rig.acceptor.stop()
    assert client.closed and await client.read() == []
    assert rig.task.exception() is rig.log.error


async def test_after_a_crash_both_numbers_continue_and_an_unsaved_order_is_asked_for(
    rig, client, make_rig, version
):
    await client.say(client.order("saved"))
    rig.log.flowing.clear()
    await client.say(client.order("unsaved"))
    after = make_rig(log=rig.crash())
    assert after.session.version == version
    back = after.connect(seq=4)
    assert pick(await back.logon(), 35, 34, 7) == [("A", "3", None), ("2", "4", "3")]
    await back.say(back.order("saved", 2, again=True), back.order("unsaved", 3, again=True))
    assert after.app.ids == ["unsaved"]
    assert pick(await back.ask("2", "7=2|16=0|"), 11) == ["saved", None, "unsaved"]


@pytest.mark.parametrize("version", ["FIX.4.4"])
async def test_reports_are_respelt_for_a_member_that_changes_version(rig):
    common = "37=1|17=1|55=XYZ|54=1|151=4|14=1|6=2|39=1|".replace("|", "\x01")
    rig.session.send("8", common + "150=F\x01851=1\x01")
    rig.session.send("r", "37=1\x01530=7\x01531=7\x01")
    old = await rig.logon(version="FIX.4.2")
    rig.session.send("8", common + "150=1\x0120=0\x01204=0\x01")
    await old.read()
    assert pick(await old.ask("2", "7=1|16=3|"), 8, 35, 150, 20, 851) == [
        ("FIX.4.2", "8", "1", "0", None),
        ("FIX.4.2", "4", None, None, None),
    ]
    await old.ask("5")
    new = await rig.logon(seq=4)
    assert pick(await new.ask("2", "7=4|16=4|"), 8, 150, 20, 204) == [("FIX.4.4", "F", None, None)]
