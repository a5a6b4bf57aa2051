"""A whole venue inside the test's own loop, on a manual clock, and an HTTP client for it."""

import asyncio
from contextlib import asynccontextmanager

import aiohttp

from exchange.commands import QuoteEntry, Quotes
from gateway.config.load import load_config
from gateway.runtime.venue import run_venue
from tests.support.market import lot
from tests.support.process import SERIES, TOKEN, config_text
from tests.support.wire import Wire

START = "2030-01-07T10:00:00-05:00"
PUT = "XYZ350119P00050000"
PHLX = "ABC350119C00030000"

CLASSES = f"""[[classes]]
symbol = "XYZ"
rules = "ise"
lead = "LEAD"
quoters = ["MM1", "MM2"]
series = ["{SERIES}", "{PUT}", "XYZ350119C00047500", "XYZ350615C00050000"]
linkage = true
linkage_auto = false
risk_contracts = 500
[[classes]]
symbol = "ABC"
rules = "phlx"
lead = "LEAD"
quoters = ["MM1"]
series = ["{PHLX}"]
manual_ms = 0
[[classes]]
symbol = "ETF"
rules = "amex"
lead = "LEAD"
quoters = ["MM1", "MM2"]
series = ["ETF"]
manual_ms = 0
"""


def venue_config(start=START, classes=CLASSES, **tables):
    usual = {"clock": {"manual": True, "start": start}, "schedule": {"time_zone": "America/New_York"}}
    return config_text(
        classes=classes, **usual | {name: usual.get(name, {}) | t for name, t in tables.items()}
    )


class ApiClient:
    def __init__(self, venue, session):
        self.venue, self.session, self.exchange = venue, session, venue.sequencer.exchange
        self.url = f"http://{venue.admin.address}"
        self.events, self.wires = [], []
        venue.sequencer.listeners.append(self.events.extend)

    async def call(self, method, path, body=None, token=TOKEN, headers=None):
        """The status, and the body, parsed if it is JSON."""
        headers = ({"Authorization": f"Bearer {token}"} if token else {}) | (headers or {})
        payload = {"data" if isinstance(body, bytes) else "json": body}
        async with self.session.request(method, self.url + path, headers=headers, **payload) as response:
            is_json = response.content_type == "application/json"
            return response.status, await (response.json() if is_json else response.text())

    async def ok(self, method, path, body=None, **options):
        status, answer = await self.call(method, path, body, **options)
        assert status == 200, answer
        return answer

    async def get(self, path, **options):
        return await self.ok("GET", path, **options)

    async def post(self, path, body=None):
        return await self.ok("POST", path, body)

    async def order(self, side, quantity, price, series=SERIES, member="EAM1", **more):
        terms = {"member": member, "series": series, "side": side, "quantity": quantity, "price": price}
        return await self.post("/api/orders", terms | more)

    async def quote(self, member, bid, ask, series=SERIES):
        entry = QuoteEntry("q", series, *lot(bid), *lot(ask))
        return (await self.venue.sequencer.execute(Quotes(member, [entry])))[0].refused

    async def pim(self, quantity=100, price="5.05"):
        """Three quoters at 5.00 to 5.10, and a customer selling. Returns the auction's id."""
        for member in ("LEAD", "MM1", "MM2"):
            await self.quote(member, "10@5.00", "10@5.10")
        cross = {"member": "EAM1", "series": SERIES, "side": "sell", "quantity": quantity, "price": price}
        return (await self.post("/api/crosses", cross))["auction_id"]

    async def advance(self, **span):
        units = {"days": 86_400_000, "hours": 3_600_000, "minutes": 60_000, "ms": 1}
        body = {"ms": sum(units[unit] * amount for unit, amount in span.items())} if span else {}
        return await self.post("/api/clock/advance", body)

    async def status(self, series=SERIES):
        return (await self.get(f"/api/series/{series}"))["status"]

    async def logon(self, member):
        """A blocking FIX client: call it through `asyncio.to_thread`."""
        host, _, port = self.venue.fix.address.rpartition(":")
        self.wires.append(Wire((host, int(port)), member))
        return await asyncio.to_thread(self.wires[-1].logon)

    def seen(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


@asynccontextmanager
async def running_venue(folder, text=None, partition=None):
    folder.mkdir(exist_ok=True)
    path = folder / "pimex.toml"
    path.write_text(text or venue_config())
    running = run_venue(load_config(path, partition), folder / "data")
    async with running as (venue, _), aiohttp.ClientSession() as session:
        api = ApiClient(venue, session)
        try:
            yield api
        finally:
            for wire in api.wires:
                wire.close()
