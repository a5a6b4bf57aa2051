import asyncio
import os
import ssl

import pytest
from aiohttp import test_utils, web

from gateway.admin import partitions, tape
from tests.admin.api_client import PUT, running_venue, venue_config
from tests.support.certificate import make_certificate
from tests.support.parts import free_port, patches_hot_code
from tests.support.process import SERIES, Served

FOUR = ("bid", "bid_size", "ask", "ask_size")
AWAY = f"/api/away/CBOE/{SERIES}"


def pick(view, *keys):
    return tuple(view[key] for key in keys)


async def test_a_series_by_either_spelling(api):
    await api.order("buy", 7, "1.15")
    for symbol in (SERIES, "XYZ%20%20%20350119C00050000"):
        view = await api.get(f"/api/series/{symbol}", token=None)
        assert pick(view, "series", "status", *FOUR) == (SERIES, "open", "1.15", 7, None, 0)
        assert view["bids"] == [["1.15", 7]]
    assert await api.call("GET", "/api/series/NOPE") == (
        404,
        {"error": "series NOPE is not listed", "code": "unknown-series"},
    )


@pytest.mark.parametrize("price", ['"4.35"', "4.35", "4.3500", "435e-2", '"04.35"'])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
async def test_a_price_is_read_exactly(api, price, encoding):
    view = await api.ok("PUT", AWAY, f'{{"bid": {price}, "bid_size": 10}}'.encode(encoding))
    assert pick(view["away"]["CBOE"], *FOUR) == ("4.35", 10, None, 0)
    assert pick(view, "national_bid", "bid") == ("4.35", None)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('{"bid": 4.350000000000000001, "bid_size": 1}', "whole cents"),
        ('{"bid": "-1", "bid_size": 1}', "not a price"),
        ('{"bid": true, "bid_size": 1}', "$.bid"),
        ('{"bid": "1.00", "bid_size": 1.5}', "$.bid_size"),
        ('{"bid": "1.00"}', "bid needs bid_size"),
        ('{"bid": null, "bid_size": 5}', "needs a price"),
        ('{"bid": "2.00", "bid_size": 1, "ask": "1.00", "ask_size": 1}', "above the offer"),
        ('{"offer": "1.00"}', "unknown field `offer`"),
        ("{}", "give bid"),
        ("bid=1", "not JSON"),
    ],
)
async def test_a_bad_away_quote_names_the_cause_and_changes_nothing(api, body, cause):
    status, answer = await api.call("PUT", AWAY, body.encode())
    assert status == 400
    assert cause in answer["error"]
    assert (await api.get("/api/away"))["markets"] == []


async def test_null_sides_withdraw_an_away_quote(api):
    await api.ok("PUT", AWAY, {"bid": "1.00", "bid_size": 5, "ask": "1.10", "ask_size": 5})
    view = await api.ok("PUT", AWAY, {"bid": None, "bid_size": 0, "ask": None, "ask_size": 0})
    assert pick(view, "national_bid", "national_ask") == (None, None)


async def test_many_away_quotes_apply_whole_or_not_at_all(api):
    quotes = [{"series": symbol, "ask": "1.10", "ask_size": 5} for symbol in (SERIES, PUT, "NOPE")]
    assert (await api.call("PUT", "/api/away/CBOE", {"quotes": quotes}))[0] == 404
    assert (await api.get(f"/api/series/{SERIES}"))["away"] == {}
    await api.ok("PUT", "/api/away/CBOE", {"quotes": quotes[:2]})
    assert (await api.get(f"/api/series/{PUT}"))["national_ask"] == "1.10"


async def test_an_excluded_market_leaves_the_nbbo(api):
    await api.ok("PUT", AWAY, {"ask": "1.10", "ask_size": 5})
    standing = await api.ok("PATCH", "/api/away/CBOE", {"excluded": True, "fcqs": 25})
    assert standing == {"market": "CBOE", "excluded": True, "fcqs": 25}
    assert (await api.get(f"/api/series/{SERIES}"))["national_ask"] is None


async def test_the_chain_by_expiry_and_page(api):
    await api.order("sell", 5, "1.10", PUT)
    await api.order("buy", 2, None, PUT)
    chain = await api.get("/api/classes/XYZ/chain")
    assert pick(chain, "expiries", "expiry", "total") == (["2035-01-19", "2035-06-15"], "2035-01-19", 2)
    assert [(row["strike"], row["put"] is None) for row in chain["rows"]] == [
        ("47.50", True),
        ("50.00", False),
    ]
    assert pick(chain["rows"][1]["put"], "ask", "ask_size", "last", "volume") == ("1.10", 3, "1.10", 2)
    assert (await api.get("/api/classes/XYZ/chain?offset=1&limit=1"))["rows"] == chain["rows"][1:]
    for strike, offset in (("1", 0), ("47.5", 0), ("48", 1), ("900", 1)):
        assert (await api.get(f"/api/classes/XYZ/chain?strike={strike}&limit=1"))["offset"] == offset
    assert (await api.get("/api/classes/XYZ/chain?expiry=2035-06-15"))["total"] == 1
    assert (await api.call("GET", "/api/classes/XYZ/chain?expiry=2035-06-16"))[0] == 404
    etf = await api.get("/api/classes/ETF/chain")
    assert (etf["rows"], [each["series"] for each in etf["instruments"]]) == ([], ["ETF"])


@patches_hot_code
async def test_the_tape_is_bounded_and_read_from_where_one_left_off(tmp_path, monkeypatch):
    monkeypatch.setattr(tape, "MAX_TRADES", 3)
    async with running_venue(tmp_path) as api:
        await api.order("sell", 50, "1.10")
        for size in range(1, 6):
            await api.order("buy", size, "1.10", member="EAM2")
        trades = (await api.get(f"/api/series/{SERIES}/trades"))["trades"]
        assert [trade["size"] for trade in trades] == [5, 4, 3]
        assert (trades[0]["incoming"]["member"], trades[0]["reason"]) == ("EAM2", "customer priority")
        newer = await api.get(f"/api/series/{SERIES}/trades?after={trades[1]['trade_id']}")
        assert newer["trades"] == trades[:1]


async def test_an_auction_shows_its_best_price_then_who_got_what(api):
    auction = await api.pim()
    await api.post(f"/api/auctions/{auction}/responses", {"member": "MM3", "price": "5.07", "quantity": 30})
    (running,) = (await api.get("/api/auctions"))["running"]
    assert pick(running, "best_price", "best_size", "deadline") == ("5.07", 30, "2030-01-07T15:00:03.000000Z")
    assert (await api.advance(ms=2999))["next_deadline"] == running["deadline"]
    assert (await api.advance())["time"] == running["deadline"]
    ended = await api.get(f"/api/auctions/{auction}")
    assert pick(ended, "ending", "filled", "average_price", "improvement") == ("timer", 100, "5.056", "0.056")
    assert [(fill["resting"]["member"], fill["size"], fill["price"]) for fill in ended["fills"]] == [
        ("MM3", 30, "5.07"),
        ("EAM1", 40, "5.05"),
        ("EAM1", 30, "5.05"),
    ]


async def test_responses_to_a_block_order_stay_sealed(api):
    auction = (await api.order("buy", 50, "5.10", block=True))["auction_id"]
    await api.post(f"/api/auctions/{auction}/responses", {"member": "MM3", "price": "5.07", "quantity": 30})
    assert "5.07" not in str(await api.get("/api/auctions", token=None))


async def test_a_running_auction_is_still_shown_after_a_restart(tmp_path):
    async with running_venue(tmp_path) as api:
        auction = await api.pim()
    async with running_venue(tmp_path) as api:
        assert [each["auction_id"] for each in (await api.get("/api/auctions"))["running"]] == [auction]
        await api.advance()
        assert (await api.get(f"/api/auctions/{auction}"))["filled"] == 100


async def test_the_chain_covers_other_partitions_and_says_which_are_down(tmp_path, monkeypatch):
    monkeypatch.setattr(partitions, "_TIMEOUT_S", 60)
    text = venue_config() + "".join(
        f'[[partitions]]\nname = "{name}"\nclasses = {classes}\nadmin.port = {free_port()}\n'
        for name, classes in (("east", '["ABC", "ETF"]'), ("west", '["XYZ"]'))
    )
    async with running_venue(tmp_path / "east", text, "east") as east:

        async def listed():
            return [
                pick(each, "class", "partition", "status")
                for each in (await east.get("/api/classes"))["classes"]
            ]

        async with running_venue(tmp_path / "west", text, "west") as west:
            await west.order("buy", 7, "1.15")
            assert await listed() == [
                ("ABC", "east", "open"),
                ("ETF", "east", "open"),
                ("XYZ", "west", "open"),
            ]
            assert (await east.get("/api/classes/XYZ/chain"))["rows"][1]["call"]["bid"] == "1.15"
            assert (await east.get(f"/api/series/{SERIES}"))["bid_size"] == 7
            assert "partition west" in (await east.call("POST", "/api/classes/XYZ/halt"))[1]["error"]
        assert (await listed())[2] == ("XYZ", "west", "down")
        assert await east.call("GET", "/api/classes/XYZ/chain") == (
            502,
            {"error": "partition west does not answer", "code": "partition-down"},
        )


@pytest.mark.parametrize(("trusted", "status"), [(True, 200), (False, 502)])
async def test_a_partition_behind_tls_is_checked_against_the_systems_certificates(tmp_path, trusted, status):
    async def answer(_):
        return web.json_response({})

    certificate, key = make_certificate(tmp_path)
    tls, app = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), web.Application()
    tls.load_cert_chain(certificate, key)
    app.router.add_get(f"/api/series/{SERIES}", answer)
    proxy = test_utils.TestServer(app)
    await proxy.start_server(ssl=tls)
    # A process of its own, since aiohttp reads the certificates as it is imported.
    environment = {"SSL_CERT_FILE": str(certificate) if trusted else os.devnull}
    text = venue_config() + (
        '[[partitions]]\nname = "east"\nclasses = ["ABC", "ETF"]\n'
        f'[[partitions]]\nname = "west"\nclasses = ["XYZ"]\nadmin_urls = ["https://127.0.0.1:{proxy.port}"]\n'
    )
    async with proxy:
        with Served(tmp_path, text, ["--partition", "east"], env=environment) as east:
            assert (await asyncio.to_thread(east.http, "GET", f"/api/series/{SERIES}"))[0] == status
