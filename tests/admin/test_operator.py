from asyncio import to_thread

import pytest

from exchange import events as e
from tests.admin.api_client import PHLX, PUT, running_venue, venue_config
from tests.support.process import SERIES, config_text


def fills(order):
    return [(fill["size"], fill["price"]) for fill in order["fills"]]


async def test_a_class_or_one_series_halts_and_opens(api):
    assert await api.post("/api/classes/XYZ/halt") == {"class": "XYZ", "status": "halted"}
    await api.post(f"/api/series/{PUT}/open")
    assert [await api.status(each) for each in (SERIES, PUT, PHLX)] == ["halted", "open", "open"]
    assert (await api.call("POST", "/api/classes/NOPE/halt"))[0] == 404
    await api.post("/api/day/end")
    assert [await api.status(each) for each in (SERIES, PUT, PHLX)] == ["closed"] * 3


async def test_only_the_phlx_specialist_names_an_opening_price(api):
    await api.post("/api/day/begin", {"status": "pre-open"})
    await api.order("buy", 10, "2.20", PHLX)
    await api.order("sell", 10, "2.00", PHLX)
    await api.post("/api/classes/ABC/open", {"prices": {PHLX: "2.15"}, "rotation": "reverse"})
    assert [(trade.price, trade.mechanism) for trade in api.seen(e.Trade)] == [(215, "opening")]
    assert (await api.call("POST", f"/api/series/{SERIES}/open", {"price": "2.15"}))[0] == 400
    assert await api.status() == "pre-open"


async def test_the_ticket_trades_for_a_member_whose_session_is_told(api):
    wire = await api.logon("EAM1")
    await api.quote("LEAD", "10@5.00", "4@5.10")
    order = await api.order("buy", 10, "5.10", client_id="t1")
    assert (order["state"], order["leaves"], fills(order)) == ("partial", 6, [(4, "5.10")])
    changed = await api.ok("PATCH", f"/api/orders/{order['order_id']}", {"price": "5.00"})
    assert (changed["price"], changed["quantity"]) == ("5.00", 10)
    assert (await api.ok("DELETE", f"/api/orders/{order['order_id']}"))["state"] == "cancelled"
    assert [report[150] for report in await to_thread(wire.drain)] == ["0", "F", "5", "4"]
    assert (await api.call("DELETE", f"/api/orders/{order['order_id']}"))[0] == 404


@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        ({"price": "5.01"}, 400, "tick"),
        ({"price": "0"}, 400, "above zero"),
        ({"member": "NOBODY"}, 404, "no member"),
        ({"client_id": "used"}, 409, "used today"),
        ({"client_id": "a\x0158=b"}, 400, "client_id"),
        ({"client_id": "a\n"}, 400, "client_id"),
        ({"capacity": "mm"}, 400, "717(g)"),
        ({"quantity": 0}, 400, "quantity"),
    ],
)
async def test_a_refused_ticket_names_the_cause(api, change, status, cause):
    await api.order("buy", 1, "1.00", client_id="used")
    ticket = {"member": "EAM1", "series": SERIES, "side": "buy", "quantity": 1, "price": "1.00"}
    got, answer = await api.call("POST", "/api/orders", ticket | change)
    assert got == status
    assert cause in answer["error"]


async def test_an_order_that_cannot_rest_says_why(api):
    order = await api.order("buy", 5, None)
    assert (order["state"], order["text"]) == ("cancelled", "remainder of a market order")


async def test_the_manual_queue_is_worked_and_outlives_a_restart(tmp_path):
    async with running_venue(tmp_path) as api:
        ids = [(await api.order("buy", 30, None, PHLX))["order_id"] for _ in range(3)]
    async with running_venue(tmp_path) as api:
        queue = await api.get("/api/manual?class=ABC")
        assert [(order["order_id"], order["capacity"]) for order in queue["orders"]] == [
            (n, "customer") for n in ids
        ]
        await api.quote("LEAD", "10@2.00", "100@2.10", PHLX)
        part = await api.post(f"/api/manual/{ids[0]}/execute", {"price": "2.05", "quantity": 10})
        assert (fills(part), part["place"]) == ([(10, "2.05")], "manual")
        assert fills(await api.post(f"/api/manual/{ids[0]}/execute")) == [(20, "2.10")]
        assert fills(await api.post(f"/api/manual/{ids[1]}/release")) == [(30, "2.10")]
        assert (await api.post(f"/api/manual/{ids[2]}/cancel"))["state"] == "cancelled"
        assert await api.get("/api/manual") == {"total": 0, "orders": []}


async def test_the_amex_specialist_is_not_told_whose_order_it_is(api):
    await api.quote("LEAD", "500@50.00", "500@50.10", "ETF")
    await api.order("buy", 150, None, "ETF", capacity="bd")
    (queued,) = (await api.get("/api/manual"))["orders"]
    worked = await api.post(f"/api/manual/{queued['order_id']}/execute")
    assert worked["filled"] == 150
    assert not {"capacity", "member", "client_id", "reason"} & (queued.keys() | worked.keys())


async def test_linkage_at_the_leads_request(api):
    await api.ok("PUT", f"/api/away/CBOE/{SERIES}", {"ask": "1.00", "ask_size": 50})
    order = (await api.order("buy", 30, "1.00"))["order_id"]
    sent = await api.post(f"/api/linkage/{order}/send")
    assert sent["in_flight"] == [{"market": "CBOE", "price": "1.00", "size": 10}]
    assert (await api.call("POST", f"/api/linkage/{order}/release"))[0] == 409
    await api.advance()
    (held,) = (await api.get("/api/linkage"))["orders"]
    assert (held["leaves"], held["in_flight"]) == (20, [])
    assert (await api.post(f"/api/linkage/{order}/release"))["state"] == "cancelled"


async def test_assigning_and_presence_decide_who_may_quote(api):
    async def may_quote():
        return not await api.quote("MM3", "10@2.00", "10@2.10", PHLX)

    assert not await may_quote()
    assert "MM3" in (await api.ok("PUT", "/api/classes/ABC/quoters/MM3"))["quoters"]
    assert await may_quote()
    assert (await api.ok("DELETE", "/api/classes/ABC/presence/MM3"))["settings"]["absent"] == ["MM3"]
    assert not await may_quote()
    assert (await api.call("PUT", "/api/classes/XYZ/presence/MM1"))[0] == 400


async def test_auto_ex_is_adjusted_and_the_wheel_signed_off(api):
    await api.quote("LEAD", "500@50.00", "500@50.10", "ETF")
    assert (await api.ok("DELETE", "/api/classes/ETF/wheel/MM1"))["settings"]["wheel"] == ["MM2"]
    await api.ok("PATCH", "/api/classes/ETF", {"improvement_ticks": 3})
    assert fills(await api.order("buy", 100, None, "ETF")) == [(100, "50.07")]
    status, answer = await api.call("PATCH", "/api/classes/ETF", {"autoex_max": 5001})
    assert (status, "autoex_max" in answer["error"]) == (400, True)


async def test_a_quoter_stopped_by_its_risk_limit_reenters(api):
    await api.quote("MM1", "10@5.00", "900@5.10")
    await api.order("buy", 600, "5.10")
    assert (await api.get("/api/classes/XYZ"))["stopped"] == ["MM1"]
    assert (await api.post("/api/classes/XYZ/reenter/MM1"))["stopped"] == []
    assert not await api.quote("MM1", "10@5.00", "10@5.10")


async def test_the_kill_switch(api):
    await api.order("buy", 1, "1.00")
    killed = await api.post("/api/members/EAM1/kill")
    assert (killed["killed"], killed["live_orders"]) == (True, 0)
    assert not (await api.post("/api/members/EAM1/restore"))["killed"]
    assert (await api.order("buy", 1, "1.00"))["state"] == "new"


async def test_a_members_session_and_messages(api):
    await to_thread((await api.logon("EAM2")).order, "o1", "buy", 1, "1.00", SERIES)
    members = {each["member"]: each for each in (await api.get("/api/members"))["members"]}
    assert [members["EAM2"][key] for key in ("logged_on", "next_in", "next_out")] == [True, 4, 4]
    assert not members["EAM1"]["logged_on"]
    messages = (await api.get("/api/members/EAM2/messages"))["messages"]
    assert any([11, "ClOrdID", "o1", ""] in message["fields"] for message in messages)
    assert (await api.get("/api/members/EAM2/messages?bytes=1"))["messages"] == messages[-1:]


async def test_faults_are_off_unless_allowed(api):
    status, answer = await api.call("POST", "/api/faults/members/EAM1/refuse-next-order")
    assert (status, answer["code"]) == (403, "faults-off")


async def test_faults(tmp_path):
    async with running_venue(tmp_path, venue_config(admin={"faults": True})) as api:
        wire, route = await api.logon("EAM1"), "/api/faults/members/EAM1"
        await api.post(f"{route}/refuse-next-order")
        await api.post(f"{route}/skip-sequence", {"count": 3})
        (report,) = await to_thread(wire.order, "o1", "buy", 1, "1.00", SERIES)
        assert report.pick(34, 150) == ("5", "8")
        await api.post(f"{route}/drop-connection")
        assert await to_thread(wire.receive) is None
        assert (await api.call("POST", f"{route}/drop-connection"))[0] == 409
        assert (await api.call("POST", "/api/faults/udp/drop-packets"))[1]["code"] == "feed-off"


async def test_only_a_manual_clock_advances(tmp_path):
    async with running_venue(tmp_path, config_text()) as api:
        status, answer = await api.call("POST", "/api/clock/advance", {"ms": 1})
        assert (status, "manual = true" in answer["error"]) == (409, True)
