"""Two partitions as real processes, from the configuration that is shipped, on files and on NATS."""

import csv
import re
from contextlib import ExitStack

import pytest

from tests.cluster.rig import new_name
from tests.support.feeds import MoldSocket, listen
from tests.support.mosquitto import USER, Mosquitto
from tests.support.parts import free_port
from tests.support.process import ROOT, TOKEN, Served, run_pimex
from tests.support.wire import timestamp

SERIES = {"east": "XYZ350119C00050000", "west": "ABC350119C00030000"}


def shipped(broker, channels, nats):
    text = (ROOT / "config/cluster/partitions.toml").read_text()
    journal = f'url = "{nats.url}"\nname = "{new_name()}"' if nats else 'sync = "os"'
    text = text.replace('url = "nats://127.0.0.1:4222"', journal)
    login = f'username = "{USER}"\npassword = "{broker.password}"'
    text = text.replace('"mqtt://127.0.0.1:1883"', f'"{broker.url}"\n{login}')
    text = re.sub(r"(fix\.|request_)port = \d+", r"\1port = 0", text)
    text = re.sub(r"admin\.port = \d+", lambda _: f"admin.port = {free_port()}", text)
    addresses = iter(channels.values())
    text = re.sub(r"127\.0\.0\.1:3000\d", lambda _: next(addresses).address, text)
    text = text.replace('rules = "ise"', 'rules = "ise"\npim_min_quoters = 0\npim_ms = 100')
    return f'{text}[admin]\ntoken = "{TOKEN}"\n'


def trade_and_cross(served, series):
    """Returns the member's session, and all the reports that it is sent."""
    member = served.logon("EAM1")
    reports = member.order("b", "buy", 1, "2.00", series) + member.order("s", "sell", 1, "2.00", series)
    sides = "552=2|54=2|11=agency|38=10|204=0|54=1|11=contra|38=10|204=1|"
    member.send("s", f"548=x|549=1|550=0|{sides}55={series}|60={timestamp()}|40=2|44=2.05|")
    while sum(each.get(39) == "2" for each in reports) < 4:
        reports.append(member.receive())
    return member, reports + member.drain()


@pytest.mark.parametrize("where", ["files", "nats"])
async def test_two_partitions_make_one_exchange(where, single, tmp_path):
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(tmp_path))
        channels = {name: stack.enter_context(MoldSocket()) for name in SERIES}
        text = shipped(broker, channels, single if where == "nats" else None)
        served = {
            name: stack.enter_context(Served(tmp_path / name, text, ("--partition", name))) for name in SERIES
        }
        reports = {}
        async with listen(f"127.0.0.1:{broker.port}") as mqtt:
            for name, other in (("east", "west"), ("west", "east")):
                member, reports[name] = trade_and_cross(served[name], SERIES[name])
                (refusal,) = member.order("lost", "buy", 1, "2.00", SERIES[other])
                assert refusal[150] == "8" and f"partition {other}" in refusal[58]
                reports[name].append(refusal)
                await mqtt.latest("trade", series=SERIES[name], seq=2)

        for tag in (37, 17, 278):  # the ids of orders, executions and auctions
            east, west = ({each[tag] for each in held if tag in each} - {"NONE"} for held in reports.values())
            assert east and west and east.isdisjoint(west), tag

        packets = {name: await channel.data() for name, channel in channels.items()}
        assert packets["east"][0] != packets["west"][0]
        for name, (_, first, _, messages) in packets.items():
            heard = [each for each in SERIES if SERIES[each].encode() in b"".join(messages)]
            assert (first, heard) == (1, [name])

        classes = served["east"].http("GET", "/api/classes")[1]["classes"]
        assert sorted(each["class"] for each in classes) == ["ABC", "XYZ"]
        status, chain = served["east"].http("GET", "/api/classes/ABC/chain")
        assert status == 200 and SERIES["west"] in str(chain)

        directories = [f"--data-dir={each.data_dir}" for each in served.values()] if where == "files" else []
        done = run_pimex(
            "report", "trades", "--format=csv", f"--config={served['east'].config}", *directories
        )
        rows = list(csv.DictReader(done.stdout.splitlines()))
        assert sorted(row["series"] for row in rows) == sorted(3 * list(SERIES.values())), done.stderr
        assert len({row["trade_id"] for row in rows}) == 6
