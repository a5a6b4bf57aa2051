"""What has expired stands in no one's way, and is no longer listed."""

import asyncio

import pytest

from exchange.commands import NewDay, SetStatus
from gateway.base.errors import UserError
from gateway.config.model import MqttConfig
from tests.admin.api_client import CLASSES, PUT, running_venue, venue_config
from tests.support.feeds import Feeds, MoldSocket, listen
from tests.support.process import SERIES

OLD = "XYZ300107C00050000"
WITH_OLD = CLASSES.replace(PUT, OLD)
HOURS = {"open": "09:30", "close": "16:00"}


@pytest.mark.parametrize(
    ("tif", "later", "schedule"),
    [("day", "21T10", {}), ("day", "07T17", HOURS), ("day", "21T08", HOURS), ("gtc", "08T10", {})],
)
async def test_an_order_that_expired_meanwhile_does_not_hold_up_a_change(tmp_path, tif, later, schedule):
    series = OLD if tif == "gtc" else SERIES
    async with running_venue(tmp_path, venue_config(classes=WITH_OLD, schedule=schedule)) as api:
        await api.order("buy", 1, "1.00", series, member="EAM3", tif=tif)
        await api.order("buy", 2, "1.00", series, member="EAM1", tif=tif)
    without = WITH_OLD.replace(series, PUT)
    text = venue_config(f"2030-01-{later}:00:00-05:00", without, schedule=schedule).replace("EAM3", "EAM4")
    async with running_venue(tmp_path, text) as api:
        assert not api.exchange.ledger.orders
        assert await api.status(PUT) == await api.status("XYZ350615C00050000")
        member = await api.logon("EAM1")
        resent = await asyncio.to_thread(member.ask, "2", "7=1|16=0")
        assert [each[150] for each in resent if each[35] == "8"] == ["0", "C"]


async def test_an_order_that_is_still_live_does_and_nothing_is_stored(tmp_path):
    async with running_venue(tmp_path) as api:
        await api.order("buy", 1, "1.00", PUT, tif="gtc")
        await api.order("buy", 1, "1.00")
    with pytest.raises(UserError, match="would orphan"):
        async with running_venue(tmp_path, venue_config("2030-01-21T10:00:00-05:00", WITH_OLD)):
            pass
    async with running_venue(tmp_path) as api:
        assert len(api.exchange.ledger.orders) == 2


async def test_an_expired_series_leaves_the_lists_but_is_still_known(tmp_path):
    async with running_venue(tmp_path, venue_config(classes=WITH_OLD)) as api:
        member = await api.logon("EAM1")
        for listed in (True, False):
            chain = await api.get("/api/classes/XYZ/chain")
            assert ("2030-01-07" in chain["expiries"]) is listed
            assert (await api.get("/api/classes/XYZ"))["series"] == 3 + listed
            for kind, request in (("x", "559=4"), ("x", "559=0|55=XYZ"), ("c", "321=3|55=XYZ")):
                answers = await asyncio.to_thread(member.ask, kind, f"320={member.seq}|{request}")
                symbols = [symbol for each in answers if each[35] in "yd" for symbol in each.all(55)]
                assert (OLD in symbols, SERIES in symbols) == (listed, True)
            await api.advance(days=1)
        answers = await asyncio.to_thread(member.ask, "c", f"320=one|321=0|55={OLD}")
        answers += await asyncio.to_thread(member.order, "a", "buy", 1, "1.00", OLD)
        assert sum(f"{OLD} has expired" in each.get(58, "") for each in answers) == 2


async def test_an_expired_series_leaves_the_feeds(tmp_path):
    both = [OLD, SERIES]
    async with Feeds(tmp_path, mqtt=MqttConfig(port=0), series=both) as feeds:
        async with listen(feeds.mqtt.address, f"pimex/XYZ/{OLD}/#") as heard:
            await heard.retained_kinds()
            await feeds.sequencer.execute(SetStatus("XYZ", "closed"))
            await heard.next("status", status="closed")
            await feeds.sequencer.execute(NewDay("2030-01-08", 1))
            while await heard.next("depth"):
                pass
        async with listen(feeds.mqtt.address) as heard:
            await feeds.sequencer.execute(SetStatus("XYZ", "open"))
            await heard.latest("status", status="open")
            assert not [topic for topic, _, _ in heard.seen if OLD in topic]
    with MoldSocket() as receiver:
        async with Feeds(tmp_path, udp=receiver.address, series=both):
            directory = b"".join((await receiver.data())[3])
    assert (OLD.encode() in directory, SERIES.encode() in directory) == (False, True)
