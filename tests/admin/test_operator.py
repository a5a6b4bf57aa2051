from asyncio import to_thread

import pytest

from exchange import events as e
from tests.admin.house import PHLX, PUT, house_config, open_house
from tests.support.process import SERIES, config_text


def fills(order):
    return [(fill["size"], fill["price"]) for fill in order["fills"]]


async def test_a_class_or_one_series_halts_and_opens(house):
    assert await house.post("/api/classes/XYZ/halt") == {"class": "XYZ", "status": "halted"}
    await house.post(f"/api/series/{PUT}/open")
    assert [await house.status(each) for each in (SERIES, PUT, PHLX)] == ["halted", "open", "open"]
    assert (await house.call("POST", "/api/classes/NOPE/halt"))[0] == 404
    await house.post("/api/day/end")
    assert [await house.status(each) for each in (SERIES, PUT, PHLX)] == ["closed"] * 3


async def test_only_the_phlx_specialist_names_an_opening_price(house):
    await house.post("/api/day/begin", {"status": "pre-open"})
    await house.order("buy", 10, "2.20", PHLX)
    await house.order("sell", 10, "2.00", PHLX)
    await house.post("/api/classes/ABC/open", {"prices": {PHLX: "2.15"}, "rotation": "reverse"})
    assert [(trade.price, trade.mechanism) for trade in house.seen(e.Trade)] == [(215, "opening")]
    assert (await house.call("POST", f"/api/series/{SERIES}/open", {"price": "2.15"}))[0] == 400
    assert await house.status() == "pre-open"


async def test_the_ticket_trades_for_a_member_whose_session_is_told(house):
    wire = await house.logon("EAM1")
    await house.quote("LEAD", "10@5.00", "4@5.10")
    order = await house.order("buy", 10, "5.10", client_id="t1")
    assert (order["state"], order["leaves"], fills(order)) == ("partial", 6, [(4, "5.10")])
    changed = await house.ok("PATCH", f"/api/orders/{order['order_id']}", {"price": "5.00"})
    assert (changed["price"], changed["quantity"]) == ("5.00", 10)
    assert (await house.ok("DELETE", f"/api/orders/{order['order_id']}"))["state"] == "cancelled"
    assert [report[150] for report in await to_thread(wire.drain)] == ["0", "F", "5", "4"]
    assert (await house.call("DELETE", f"/api/orders/{order['order_id']}"))[0] == 404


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
async def test_a_refused_ticket_names_the_cause(house, change, status, cause):
    await house.order("buy", 1, "1.00", client_id="used")
    ticket = {"member": "EAM1", "series": SERIES, "side": "buy", "quantity": 1, "price": "1.00"}
    got, answer = await house.call("POST", "/api/orders", ticket | change)
    assert got == status
    assert cause in answer["error"]


async def test_an_order_that_cannot_rest_says_why(house):
    order = await house.order("buy", 5, None)
    assert (order["state"], order["text"]) == ("cancelled", "remainder of a market order")


async def test_the_manual_queue_is_worked_and_outlives_a_restart(tmp_path):
    async with open_house(tmp_path) as house:
        ids = [(await house.order("buy", 30, None, PHLX))["order_id"] for _ in range(3)]
    async with open_house(tmp_path) as house:
        queue = await house.get("/api/manual?class=ABC")
        assert [(order["order_id"], order["capacity"]) for order in queue["orders"]] == [
            (n, "customer") for n in ids
        ]
        await house.quote("LEAD", "10@2.00", "100@2.10", PHLX)
        part = await house.post(f"/api/manual/{ids[0]}/execute", {"price": "2.05", "quantity": 10})
        assert (fills(part), part["place"]) == ([(10, "2.05")], "manual")
        assert fills(await house.post(f"/api/manual/{ids[0]}/execute")) == [(20, "2.10")]
        assert fills(await house.post(f"/api/manual/{ids[1]}/release")) == [(30, "2.10")]
        assert (await house.post(f"/api/manual/{ids[2]}/cancel"))["state"] == "cancelled"
        assert await house.get("/api/manual") == {"total": 0, "orders": []}


async def test_the_amex_specialist_is_not_told_whose_order_it_is(house):
    await house.quote("LEAD", "500@50.00", "500@50.10", "ETF")
    await house.order("buy", 150, None, "ETF", capacity="bd")
    (queued,) = (await house.get("/api/manual"))["orders"]
    worked = await house.post(f"/api/manual/{queued['order_id']}/execute")
    assert worked["filled"] == 150
    assert not {"capacity", "member", "client_id", "reason"} & (queued.keys() | worked.keys())


async def test_linkage_at_the_leads_request(house):
    await house.ok("PUT", f"/api/away/CBOE/{SERIES}", {"ask": "1.00", "ask_size": 50})
    order = (await house.order("buy", 30, "1.00"))["order_id"]
    sent = await house.post(f"/api/linkage/{order}/send")
    assert sent["in_flight"] == [{"market": "CBOE", "price": "1.00", "size": 10}]
    assert (await house.call("POST", f"/api/linkage/{order}/release"))[0] == 409
    await house.advance()
    (held,) = (await house.get("/api/linkage"))["orders"]
    assert (held["leaves"], held["in_flight"]) == (20, [])
    assert (await house.post(f"/api/linkage/{order}/release"))["state"] == "cancelled"


async def test_assigning_and_presence_decide_who_may_quote(house):
    async def may_quote():
        return not await house.quote("MM3", "10@2.00", "10@2.10", PHLX)

    assert not await may_quote()
    assert "MM3" in (await house.ok("PUT", "/api/classes/ABC/quoters/MM3"))["quoters"]
    assert await may_quote()
    assert (await house.ok("DELETE", "/api/classes/ABC/presence/MM3"))["settings"]["absent"] == ["MM3"]
    assert not await may_quote()
    assert (await house.call("PUT", "/api/classes/XYZ/presence/MM1"))[0] == 400


async def test_auto_ex_is_adjusted_and_the_wheel_signed_off(house):
    await house.quote("LEAD", "500@50.00", "500@50.10", "ETF")
    assert (await house.ok("DELETE", "/api/classes/ETF/wheel/MM1"))["settings"]["wheel"] == ["MM2"]
    await house.ok("PATCH", "/api/classes/ETF", {"improvement_ticks": 3})
    assert fills(await house.order("buy", 100, None, "ETF")) == [(100, "50.07")]
    status, answer = await house.call("PATCH", "/api/classes/ETF", {"autoex_max": 5001})
    assert (status, "autoex_max" in answer["error"]) == (400, True)


async def test_a_quoter_stopped_by_its_risk_limit_reenters(house):
    await house.quote("MM1", "10@5.00", "900@5.10")
    await house.order("buy", 600, "5.10")
    assert (await house.get("/api/classes/XYZ"))["stopped"] == ["MM1"]
    assert (await house.post("/api/classes/XYZ/reenter/MM1"))["stopped"] == []
    assert not await house.quote("MM1", "10@5.00", "10@5.10")


async def test_the_kill_switch(house):
    await house.order("buy", 1, "1.00")
    killed = await house.post("/api/members/EAM1/kill")
    assert (killed["killed"], killed["live_orders"]) == (True, 0)
    assert not (await house.post("/api/members/EAM1/restore"))["killed"]
    assert (await house.order("buy", 1, "1.00"))["state"] == "new"


async def test_a_members_session_and_messages(house):
    await to_thread((await house.logon("EAM2")).order, "o1", "buy", 1, "1.00", SERIES)
    members = {each["member"]: each for each in (await house.get("/api/members"))["members"]}
    assert [members["EAM2"][key] for key in ("logged_on", "next_in", "next_out")] == [True, 4, 4]
    assert not members["EAM1"]["logged_on"]
    messages = (await house.get("/api/members/EAM2/messages"))["messages"]
    assert any([11, "ClOrdID", "o1", ""] in message["fields"] for message in messages)
    assert (await house.get("/api/members/EAM2/messages?bytes=1"))["messages"] == messages[-1:]


async def test_faults_are_off_unless_allowed(house):
    status, answer = await house.call("POST", "/api/faults/members/EAM1/refuse-next-order")
    assert (status, answer["code"]) == (403, "faults-off")


async def test_faults(tmp_path):
    async with open_house(tmp_path, house_config(admin={"faults": True})) as house:
        wire, route = await house.logon("EAM1"), "/api/faults/members/EAM1"
        await house.post(f"{route}/refuse-next-order")
        await house.post(f"{route}/skip-sequence", {"count": 3})
        (report,) = await to_thread(wire.order, "o1", "buy", 1, "1.00", SERIES)
        assert report.pick(34, 150) == ("5", "8")
        await house.post(f"{route}/drop-connection")
        assert await to_thread(wire.receive) is None
        assert (await house.call("POST", f"{route}/drop-connection"))[0] == 409
        assert (await house.call("POST", "/api/faults/udp/drop-packets"))[1]["code"] == "feed-off"


async def test_only_a_manual_clock_advances(tmp_path):
    async with open_house(tmp_path, config_text()) as house:
        status, answer = await house.call("POST", "/api/clock/advance", {"ms": 1})
        assert (status, "manual = true" in answer["error"]) == (409, True)
