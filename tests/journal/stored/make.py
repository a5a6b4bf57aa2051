"""Makes the stored journal of the current format: `python -m tests.journal.stored.make`.

Once a format is released its folder never changes. The day has every kind of command and event, and ends
with a row in every table: auctions running, quotes locked, and orders held for Linkage and the specialist.
"""

import asyncio
import json
import shutil
from pathlib import Path

from exchange import commands as c
from exchange import events as e
from exchange.terms import MS
from gateway.config.load import load_config
from gateway.journal.backends import read_batches
from gateway.journal.batch import FORMAT_VERSION
from gateway.journal.snapshot_files import take_snapshot
from gateway.runtime.venue import run_venue
from tests.journal.stored.contents import describe
from tests.support.market import lot, only
from tests.support.parts import free_port
from tests.support.process import config_text
from tests.support.wire import Wire

ISE, LINKED, PAST = "ISE350119C00050000", "ISE350119P00050000", "ISE300104C00050000"
PLAIN, XL, AUTO_X, ETF = "PT350119C00050000", "XL350119C00050000", "AX350119C00050000", "ETF"

ROLES = {"LEAD": "market-maker", "MM1": "market-maker", "SQT1": "sqt", "SQT2": "sqt", "EAM1": "eam"}
CLASSES = {
    "ISE": (
        "ise",
        [ISE, LINKED, PAST],
        "MM1",
        "pim_min_quoters = 1\nlinkage = true\nlinkage_auto = false\nrisk_contracts = 5000",
    ),
    "PT": ("price-time", [PLAIN], "MM1", ""),
    "XL": ("phlx", [XL], "SQT1", ""),
    "AX": ("phlx", [AUTO_X], "SQT1", "streaming = false"),
    "ETF": ("amex", [ETF], "MM1", ""),
}


def configuration(listed, **tables):
    members = "".join(f'[[members]]\nid = "{name}"\nrole = "{role}"\n' for name, role in ROLES.items())
    classes = "".join(
        f'[[classes]]\nsymbol = "{symbol}"\nrules = "{rules}"\nseries = {json.dumps(series)}\n'
        f'lead = "LEAD"\nquoters = ["{quoter}"]\n{settings}\n'
        for symbol, (rules, series, quoter, settings) in listed.items()
    )
    clock = {"manual": True, "start": "2030-01-07T15:00:00Z", "seed": 1}
    return config_text(members, classes, clock=clock, schedule={"time_zone": "UTC"}, **tables)


def order(name, series, side, terms, member="EAM1", capacity="customer", **more):
    return c.NewOrder(member, name, series, side, *lot(terms), capacity, **more)


def quote(member, series, bid, ask):
    return c.Quotes(member, [c.QuoteEntry(f"{member}.q", series, *lot(bid), *lot(ask))])


def cross(name, mechanism, terms, capacity="firm"):
    price, size = lot(terms)
    sides = c.CrossSide(name, "buy", size, "customer"), c.CrossSide(f"{name}.contra", "sell", size, capacity)
    return c.Cross("EAM1", ISE, mechanism, price, sides)


async def play(sequencer):
    async def do(*commands):
        sequencer.clock.advance(MS)
        events = [event for command in commands for event in sequencer.submit(command)]
        assert not only(e.Refused, events), only(e.Refused, events)
        await sequencer.durable()
        return events

    async def wait():
        sequencer.clock.advance(60_000 * MS)
        await do(c.Tick())

    async def held(command):
        return only(e.Held, await do(command))[0].order.id

    await do(c.SetStatus("PT", "pre-open"), order("b", PLAIN, "buy", "9@2.00", tif="gtc"))
    await do(order("s", PLAIN, "sell", "4@2.00"), c.SetStatus("PT", "open"))
    await do(c.Replace("EAM1", "b2", "b", 205, 12), order("x", PLAIN, "sell", "1@3.00"))
    await do(c.Cancel("EAM1", "x2", "x"), order("y", PLAIN, "sell", "1@3.00"))
    await do(c.MassCancel("EAM1", "m", "PT", side="sell"), quote("MM1", PLAIN, "5@1.00", "5@3.00"))
    await do(c.CancelQuotes("MM1", ("PT",)), c.Disconnect("MM1"), c.Reenter("ISE", "MM1"))
    await sequencer.execute(order("refused", PLAIN, "buy", "1@2.01"))

    await do(quote("LEAD", ISE, "50@2.00", "50@2.20"), order("t", ISE, "buy", "3@market"))
    for auction in (
        cross("solicit", "solicit", "500@2.10", "bd"),
        cross("facilitate", "facilitate", "50@2.10"),
        order("block", ISE, "buy", "60@2.20", block=True),
    ):
        await do(auction)
        await wait()

    await do(c.SetAway("CBOE", (c.AwayQuote(LINKED, 100, 50, 110, 50),)), c.SetAwayMarket("CBOE", True))
    await do(c.SetAwayMarket("CBOE", False, 20))
    await do(c.SendLinkage(await held(order("sent", LINKED, "buy", "5@1.10"))))
    await wait()
    await do(c.ReleaseLinkage(await held(order("released", LINKED, "buy", "5@1.10"))))

    await do(quote("LEAD", ETF, "500@50.00", "500@50.10"), c.SignOn("ETF", "MM1", False))
    await do(c.Adjust("ETF", {"autoex_max": 1_000}), order("wheel", ETF, "buy", "200@market"))
    await do(c.WorkManual(await held(order("odd", ETF, "buy", "50@market")), "execute"))
    await do(quote("LEAD", AUTO_X, "20@2.00", "20@2.20"), order("auto", AUTO_X, "buy", "2@market"))
    await do(c.AssignQuoter("XL", "SQT2"), c.SetPresence("XL", "SQT2", False), c.KillSwitch("SQT2", True))

    # What follows is left unfinished.
    await do(quote("LEAD", XL, "20@2.00", "20@2.20"), quote("SQT1", XL, "10@2.20", "10@2.40"))
    await held(order("manual", ETF, "buy", "50@market"))
    await do(c.SendLinkage(await held(order("away", LINKED, "buy", "30@1.10"))))
    snapshot_at = sequencer.state.number
    [started] = only(e.AuctionStarted, await do(cross("pim", "pim", "20@2.10")))
    await do(order("response", ISE, "sell", "5@2.08", "MM1", "mm", auction=started.auction))
    return snapshot_at


def trade_over_fix(address):
    host, port = address.split(":")
    wire = Wire((host, int(port)), "EAM1", "FIX.4.2").logon()
    wire.order("over-fix", "buy", 2, "1.50", PLAIN, "1=ACCOUNT|59=1")
    wire.close()


async def make(folder, listed, day, before=None):
    """`day` returns the batch to take the snapshot at. `before` is given the FIX address."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    path, data = folder / "pimex.toml", folder / "data"
    path.write_text(
        configuration(listed, udp={"address": f"127.0.0.1:{free_port()}"}, journal={"segment_bytes": 65_536})
    )
    async with run_venue(load_config(path), data) as (venue, _):
        if before:
            await asyncio.to_thread(before, venue.fix.address)
        snapshot_at = await day(venue.sequencer)
    take_snapshot(data, snapshot_at)
    path.write_text(configuration(listed))
    lines = (json.dumps(record, separators=(",", ":")) + "\n" for record in describe(read_batches(data)))
    (folder / "contents.jsonl").write_text("".join(lines))


if __name__ == "__main__":
    asyncio.run(make(Path(__file__).parent / f"v{FORMAT_VERSION}", CLASSES, play, trade_over_fix))
