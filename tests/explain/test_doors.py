"""The story over HTTP, which runs the command, and the blotter."""

import asyncio
from urllib.parse import quote

from gateway.journal.directory_archive import DirectoryArchive
from gateway.journal.pruning import prune_journal
from gateway.reports.explain import explain_in
from tests.admin.api_client import running_venue
from tests.support.process import SERIES


def route(member, client_id):
    return f"/api/members/{member}/orders/{quote(client_id, safe='')}/explain"


async def test_the_gateways_refusals_and_the_markets_outlast_a_restart(tmp_path):
    name = "--a/b <é>{%41}"
    async with running_venue(tmp_path) as api:
        await api.quote("LEAD", "10@5.00", "10@5.10")
        wire = await api.logon("EAM1")
        order = f"11={name}|55={SERIES}|54=1|38=5|40=2|204=0|60=20300107-15:00:00"
        texts = []
        for price in ("5.001", "5.03"):
            answer = await asyncio.to_thread(wire.ask, "D", f"{order}|44={price}")
            texts.append(answer[0][58])
    async with running_venue(tmp_path) as api:
        story = await api.get(route("EAM1", name))
        assert [step["text"].endswith(text) for step, text in zip(story["steps"], texts, strict=True)] == [
            True
        ] * 2
        assert ["gateway" in step["details"][0] for step in story["steps"]] == [True, False]
        assert story["steps"][0]["nbbo"] == [{"series": SERIES, "bid": "5.00", "ask": "5.10"}]
        assert "tick" in story["outcome"] and story["outcome"] in story["text"]
        assert (await api.call("GET", route("EAM1", name), token=None))[0] == 401
        status, answer = await api.call("GET", route("EAM1", "never"))
        assert (status, answer["code"]) == (404, "unknown-order")


async def test_the_blotter_has_orders_fills_and_own_interest_after_a_restart(tmp_path):
    async with running_venue(tmp_path) as api:
        await api.order("buy", 10, "5.00", client_id="rests")
        await api.order("buy", 7, "5.00", member="EAM2")
        await api.order("buy", 3, "5.10", client_id="fills")
        await api.order("sell", 5, "5.00", member="EAM2")
        await api.post("/api/trades/1/bust")
    async with running_venue(tmp_path) as api:
        blotter = await api.get(f"/api/members/EAM1/blotter?series={SERIES}")
        assert [(each["client_id"], each["leaves"]) for each in blotter["live"]] == [("rests", 8)]
        assert [each["client_id"] for each in blotter["finished"]] == ["fills"]
        assert [(each["size"], each["busted"]) for each in blotter["fills"]] == [(2, False), (3, True)]
        assert blotter["own"] == {"bids": {"5.00": 8}, "asks": {}}
        assert (await api.call("GET", "/api/members/EAM1/blotter", token=None))[0] == 401


async def test_an_order_that_outlived_a_prune_says_what_is_missing(tmp_path):
    async with running_venue(tmp_path) as api:
        await api.order("buy", 10, "5.00", client_id="old", tif="gtc")
        for _ in range(3):
            await api.advance(days=1)
        await api.order("sell", 4, "5.00", member="EAM2")
    archive = DirectoryArchive(tmp_path / "data")
    await asyncio.to_thread(prune_journal, archive, 1)
    story = explain_in([archive], "EAM1", "old")
    assert [step.kind for step in story.steps] == ["fill"] and "pruned" in story.notes[0]
