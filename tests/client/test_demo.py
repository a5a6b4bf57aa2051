"""`pimex demo` as a newcomer meets it, with the examples and the tutorial run against it."""

import os
import re
import shlex
import ssl
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.config.load import BUILT_IN
from gateway.demo.members import LEAD
from pimex import Client, Disconnected
from tests.support.certificate import make_certificate
from tests.support.parts import eventually, need_module
from tests.support.process import ROOT, SERIES, XYZ, Served, config_text, run_pimex

BUILT_IN_MARKET = "[[members]]\n" + BUILT_IN.read_text().split("\n[[members]]\n", 1)[1]
PATIENCE = 90


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    text = config_text(BUILT_IN_MARKET.replace("# pim_ms = 3000", "pim_ms = 1000"), "")
    with Served(tmp_path_factory.mktemp("demo"), text, ["--faults"], command="demo") as served:
        yield served
        assert served.stop() == 0
        assert "Traceback" not in served.log.read_text()


def get(served, path):
    status, answer = served.http("GET", path)
    assert status == 200, answer
    return answer


def run_python(*args, **options):
    done = subprocess.run(
        [sys.executable, *args], capture_output=True, text=True, timeout=PATIENCE, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_start_up_lines_name_the_free_members(demo):
    _, crowd, free, advice = (demo.process.stdout.readline() for _ in range(4))
    assert "XYZ (ise), ABC (phlx), ETF (amex)" in crowd
    assert free == "free member ids: EAM1 EAM2 EAM3 LEAD MM1 MM2 MM3 MM4 ROT1 ROT2\n"
    assert demo.addresses["fix"] in advice


def test_the_examples_win_an_auction_and_make_a_market(demo):
    address, http = ("--address", demo.addresses["fix"]), ("--http", demo.addresses["http"])
    with ThreadPoolExecutor() as pool:
        responder = pool.submit(run_python, ROOT / "examples/responder.py", *address, "--wins", "1")
        maker = pool.submit(run_python, ROOT / "examples/market_maker.py", *address, *http, "--fills", "1")
    assert re.search(r"auction \d+: won \d+ at", responder.result())
    assert re.search(r"(bought|sold) \d+ XYZ", maker.result())


def test_the_tutorial_wins_an_auction_through_quickfix(demo, tmp_path):
    need_module("quickfix")
    page = (ROOT / "docs/tutorial.md").read_text()
    run_pimex(*shlex.split(re.search(r"bin/pimex (init .*)", page)[1]), cwd=tmp_path, check=True)
    settings = tmp_path / "tutorial/quickfix.cfg"
    settings.write_text(settings.read_text().replace("Port=9878", f"Port={demo.address('fix')[1]}"))
    (tmp_path / "tutorial/win.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    # A fill while it is logged off, such as an earlier run leaves, must not pass for a win.
    order = {"member": "EAM1", "series": SERIES, "side": "buy", "quantity": 1, "price": None}
    eventually(lambda: get(demo, f"/api/series/{SERIES}")["ask"], PATIENCE)
    assert demo.http("POST", "/api/orders", order)[0] == 200
    printed = run_python("tutorial/win.py", cwd=tmp_path)
    assert printed.startswith("auction ")
    assert re.search(r"won \d+ at [\d.]+ \(pim: ", printed)


def test_all_three_rulebooks_trade_and_a_free_member_is_dealt_nothing(demo):
    def has_traded(option_class):
        chain = get(demo, f"/api/classes/{option_class}/chain")
        options = [row[right] for row in chain["rows"] for right in ("call", "put")]
        return any(series["volume"] for series in options + chain["instruments"])

    eventually(lambda: all(map(has_traded, ("XYZ", "ABC", "ETF"))), PATIENCE)
    wire = demo.connect("MM4")
    wire.send("A", "98=0|108=30")
    assert wire.receive().pick(35, 34) == ("A", "1")


def test_the_crowd_quotes_again_after_a_close_and_after_being_dropped(demo):
    def has_quoted_since(remote):
        """Whether the lead has a connection other than that one, and has quoted on it."""
        member = get(demo, f"/api/members/{LEAD}")
        messages = get(demo, f"/api/members/{LEAD}/messages")["messages"]
        types = "".join(field[2] for message in messages for field in message["fields"] if field[0] == 35)
        return member["logged_on"] and member["remote"] != remote and "i" in types.rpartition("A")[2]

    eventually(lambda: has_quoted_since(None), PATIENCE)
    demo.http("POST", "/api/classes/XYZ/close")
    assert get(demo, f"/api/series/{SERIES}")["bid"] is None
    demo.http("POST", "/api/classes/XYZ/open")
    dropped = get(demo, f"/api/members/{LEAD}")["remote"]
    assert demo.http("POST", f"/api/faults/members/{LEAD}/drop-connection")[0] == 200
    chain = "/api/classes/XYZ/chain"
    eventually(
        lambda: all(row["call"]["ask"] and row["put"]["ask"] for row in get(demo, chain)["rows"]), PATIENCE
    )
    eventually(lambda: has_quoted_since(dropped), PATIENCE)


def test_a_crowd_that_misses_its_cancellation_still_ends_with_its_parent():
    code = """
import asyncio, contextlib, gateway.demo.__main__ as crowd
async def play(plan):
    with contextlib.suppress(asyncio.CancelledError):
        await asyncio.Event().wait()
    print("missed", flush=True)
    await asyncio.Event().wait()
crowd.play, crowd._LOGOUT_SECONDS = play, 0.1
asyncio.run(crowd.main(None))
"""
    assert run_python("-c", code, input="") == "missed\n"


async def test_a_locked_down_demo_is_killed_mid_auction_and_plain_serve_takes_over(tmp_path):
    certificate, key = make_certificate(tmp_path)
    text = config_text(
        '[[members]]\nid = "LEAD"\nrole = "market-maker"\npassword = "secret"\n',
        re.sub(r"quoters.*", "pim_ms = 600000", XYZ),
        fix={"comp_id": "UAT", "tls_cert": certificate, "tls_key": key},
    )

    def client(served, tls):
        return Client("LEAD", served.addresses["fix"], comp_id="UAT", password="secret", tls=tls)

    trusting = ssl.create_default_context(cafile=certificate)
    with Served(tmp_path, text, command="demo") as demo:
        with pytest.raises(Disconnected, match="certificate"):
            await client(demo, ssl.create_default_context()).connect()
        async with client(demo, trusting) as member:
            await member.order(SERIES, "buy", 7, "0.05", tif="gtc")
        eventually(lambda: get(demo, "/api/auctions")["running"], PATIENCE)
        assert get(demo, f"/api/series/{SERIES}")["national_ask"]
        output = os.fdopen(os.dup(demo.process.stdout.fileno()))
        demo.kill()
    with output:
        output.read()  # the crowd holds the same pipe, which ends only when it has gone too

    with Served(tmp_path, text) as plain:
        series = get(plain, f"/api/series/{SERIES}")
        assert (series["status"], series["bids"], series["national_ask"]) == ("open", [["0.05", 7]], None)
        async with client(plain, trusting) as member:
            assert await member.cancel_orders() == 1
