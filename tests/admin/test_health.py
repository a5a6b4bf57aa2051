import asyncio

import pytest
from prometheus_client.parser import text_string_to_metric_families

from gateway.admin import metrics, report_runner
from gateway.base.errors import Stopped
from gateway.runtime import venue
from tests.admin.api_client import running_venue
from tests.support.process import SERIES


async def scrape(api):
    families = text_string_to_metric_families(await api.get("/metrics", token=None))
    return {sample.name: sample.value for family in families for sample in family.samples}


class Gate:
    """A journal whose appends wait while it is shut."""

    def __init__(self):
        self.open, self.waiting, self.error = asyncio.Event(), asyncio.Event(), None
        self.open.set()

    def wrap(self, append):
        async def gated(*args):
            if not self.open.is_set():
                self.waiting.set()
                await self.open.wait()
            if self.error:
                raise self.error
            await append(*args)

        return gated


@pytest.fixture
def gate(monkeypatch):
    gate, open_journal = Gate(), venue.open_journal

    async def gated_journal(*args):
        state, log = await open_journal(*args)
        log.append = gate.wrap(log.append)
        return state, log

    monkeypatch.setattr(venue, "open_journal", gated_journal)
    return gate


async def test_metrics_count_what_happened(api):
    await asyncio.to_thread((await api.logon("EAM2")).order, "o1", "sell", 5, "1.00", SERIES)
    await api.order("buy", 2, "1.00")
    figures = await scrape(api)
    names = (
        "orders_total",
        "trades_total",
        "members_connected",
        "live_orders",
        "fix_messages_in_total",
        "healthy",
    )
    assert [figures[f"pimex_{name}"] for name in names] == [2, 1, 1, 1, 3, 1]
    for histogram in ("journal_sync_seconds", "fix_latency_seconds", "batch_commands"):
        assert figures[f"pimex_{histogram}_count"] > 0


async def test_while_the_journal_is_stuck_only_health_and_metrics_answer(tmp_path, gate, monkeypatch):
    monkeypatch.setattr(metrics, "STUCK_AFTER_S", 0)
    async with running_venue(tmp_path) as api:
        gate.open.clear()
        order = asyncio.create_task(api.order("buy", 7, "1.00"))
        await gate.waiting.wait()
        read = asyncio.create_task(api.get(f"/api/series/{SERIES}"))
        try:
            for _ in range(5):
                status, answer = await api.call("GET", "/healthz")
                assert (status, answer["status"]) == (503, "stuck")
            assert (await scrape(api))["pimex_healthy"] == 0
            assert not order.done()
            assert not read.done()
        finally:
            gate.open.set()
        assert ((await order)["leaves"], (await read)["bid_size"]) == (7, 7)
        assert (await api.get("/healthz"))["status"] == "ok"


async def test_what_the_journal_lost_is_never_shown(tmp_path, gate):
    answers = []
    with pytest.raises(Stopped):
        async with running_venue(tmp_path) as api:
            gate.error = Stopped("the disk is full")
            for method, path in (("POST", "/api/classes/XYZ/halt"), ("GET", f"/api/series/{SERIES}")):
                answers.append(await api.call(method, path))
            answers.append(await api.call("GET", "/healthz"))
    assert [(status, body.get("code") or body["status"]) for status, body in answers] == [
        (503, "stopped")
    ] * 3


async def test_a_report_comes_from_the_live_journal(api):
    await api.pim()
    await api.advance()
    figures = (await api.get("/api/reports/pilot?month=2030-01"))["figures"]
    chart = [
        (row["group"], row["value"]) for row in figures if (row["figure"], row["measure"]) == (8, "trades")
    ]
    assert chart == [("0.05", 100)]


async def test_a_report_has_limits(api, monkeypatch):
    for query in ("month=January", "data-dir=x", "last=0"):
        assert (await api.call("GET", f"/api/reports/trades?{query}"))[0] == 400
    monkeypatch.setattr(report_runner, "MAX_BYTES", 10)
    assert (await api.call("GET", "/api/reports/trades"))[1]["code"] == "too-large"
    monkeypatch.setattr(report_runner, "MAX_SECONDS", 0.02)
    assert (await api.call("GET", "/api/reports/trades"))[1]["code"] == "timeout"
    monkeypatch.setattr(report_runner, "MAX_RUNNING", 0)
    assert (await api.call("GET", "/api/reports/trades"))[0] == 429
