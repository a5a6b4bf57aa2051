"""The console in a real Chromium, against one `pimex serve` on a manual clock."""

import re
import shutil
import socket
from contextlib import contextmanager

import pytest

from tests.admin.api_client import PHLX, PUT, venue_config
from tests.support.parts import eventually, missing, need_module
from tests.support.process import SERIES, TOKEN, Served

playwright = need_module("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=30_000)

FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
# A notice goes after six seconds, which a starved test could miss.
KEEP_NOTICES = """
const later = setTimeout;
window.setTimeout = (task, ms) => later(task, String(task).includes("notice.remove") ? 600_000 : ms);
"""
LOW, HIGH, CROSSED = (f"NOW350119C000{strike}000" for strike in (45, 50, 55))
PARTITIONS = """[[classes]]
symbol = "NOW"
rules = "nasdaq-ise"
lead = "LEAD"
expiries = [2035-01-19]
strikes = [45, 50, 55]
partition = "here"
[[classes]]
symbol = "FAR"
rules = "ise"
series = ["FAR350119C00050000"]
[[partitions]]
name = "here"
classes = ["XYZ", "ABC", "ETF"]
[[partitions]]
name = "there"
classes = ["FAR"]
admin.port = {port}
"""


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        text = venue_config() + PARTITIONS.format(port=deaf.getsockname()[1])
        with Served(tmp_path_factory.mktemp("console"), text, ["--partition", "here"]) as served:
            served.link = served.process.stdout.readline().split()[1]
            for member in ("LEAD", "MM1", "MM2"):
                served.connect(member).logon(heartbeat=600).ask(
                    "S", f"117=q|55={SERIES}|132=5.00|133=5.10|134=10|135=10"
                )
            yield served


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    path = next(found, None) or missing("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=FLAGS.split())


@pytest.fixture
def page(browser, served):
    """Fails the test if the page throws, breaks its content policy or asks another server for anything."""
    page, problems = browser.new_page(viewport={"width": 1440, "height": 900}), []
    home = f"http://{served.addresses['http']}/"
    page.on("pageerror", lambda error: problems.append(error))
    page.on(
        "console",
        lambda said: re.search("TypeError|ReferenceError|Policy", said.text) and problems.append(said),
    )
    page.on("request", lambda request: request.url.startswith(home) or problems.append(request.url))
    page.on("dialog", lambda dialog: dialog.accept())
    page.add_init_script(KEEP_NOTICES)
    yield page
    before_closing = list(problems)  # closing fails the requests in flight
    page.close()
    assert before_closing == []


def press(scope, name):
    scope.get_by_role("button", name=name, exact=isinstance(name, str)).click()


@contextmanager
def answer_held(page, pattern):
    """Enters once the page has asked, and lets the answer through on leaving."""
    held = []
    page.route(pattern, lambda route: held.append(route), times=1)
    eventually(lambda: page.evaluate("true") and held, 60)  # routes are heard only during a call
    yield
    held[0].continue_()


def test_without_the_token_there_is_only_public_data(page, served):
    page.goto(served.link.partition("#")[0])
    expect(page.get_by_label(f"{SERIES} bid 5.00")).to_be_visible()
    expect(page.get_by_label("Depth")).to_contain_text("5.10")
    expect(page.locator("#ticket")).to_contain_text("Sign in to trade")
    expect(page.get_by_label("Halt class")).to_have_count(0)
    press(page, "Members")
    expect(page.locator("#locked")).to_be_visible()
    assert "EAM" not in page.content()
    page.get_by_label("Token").fill(TOKEN)
    press(page, "Sign in")
    expect(page.locator("#member-list")).to_contain_text("EAM1")


def test_a_newcomer_starts_an_auction_wins_it_and_reads_the_report(page, served):
    page.goto(served.link)
    page.get_by_label(f"{SERIES} bid 5.00").click()
    assert "token" not in page.url
    ticket, auctions = page.locator("#ticket"), page.locator("#auctions")
    press(ticket, "Cross")
    ticket.get_by_label("Price").fill("5.05")
    press(ticket, re.compile("Start PIM: Sell 10 at 5.05"))
    expect(auctions.locator(".countdown")).to_have_text("3.0 s")
    press(auctions, "Buy at 5.06")
    expect(auctions).to_contain_text("5.06 × 10")  # noqa: RUF001
    press(page, "+1 s")
    expect(auctions.locator(".countdown")).to_have_text("2.0 s")
    press(page, "Run timers")
    expect(auctions.locator(".outcome tbody td")).to_have_text(["MM4", "10", "5.06", "pro rata"])
    expect(page.get_by_label("Trades", exact=True)).to_contain_text("pim")
    expect(page.get_by_label("Price chart").locator("circle")).to_have_count(1)
    press(page, "Reports")
    expect(page.get_by_label("Price improvement").locator("rect title")).to_have_text("0.06: 100%")


def test_an_order_a_refusal_and_a_halt(page, served):
    page.goto(served.link)
    page.get_by_label(f"{PUT} bid none").click()
    expect(page.locator("#series header code")).to_have_text(PUT)
    ticket = page.locator("#ticket")
    ticket.get_by_label("Price").fill("1.01")
    press(ticket, re.compile("Buy 10 at 1.01.*put"))
    expect(page.locator("#notices")).to_contain_text("not on the 0.05 tick")
    ticket.get_by_label("Price").fill("1.05")
    ticket.get_by_label("Price").press("Enter")
    expect(page.get_by_label(f"{PUT} bid 1.05")).to_be_visible()
    for button, status in (("Halt series", "halted"), ("Open series", "open")):
        press(page, button)
        expect(page.locator("#series header .badge")).to_have_text(status)
        assert served.http("GET", f"/api/series/{PUT}")[1]["status"] == status


def test_a_members_text_stays_text(page, served):
    markup = "<b id=bold>x</b><img src=y>"
    served.logon("EAM2").order(markup, "buy", 1, "0.05", "XYZ350615C00050000")
    page.goto(served.link)
    press(page, "Members")
    press(page, "EAM2")
    expect(page.get_by_role("button", name="NewOrderSingle")).to_be_visible()
    with answer_held(page, "**/api/members/EAM2/log*"):
        press(page, "NewOrderSingle")  # it must open although a newer list is on its way
    expect(page.locator(".decoded tr", has_text="ClOrdID")).to_contain_text(markup)
    press(page, "Live orders")
    expect(page.locator("#member code")).to_have_text([markup])
    assert page.locator("#bold, main img").count() == 0
    press(page, "Kill switch")
    expect(page.locator("#member")).to_contain_text("No live orders")


def test_messages_are_searched_filtered_and_downloaded_and_a_refusal_stands_out(page, served):
    member = served.logon("EAM3")
    reason = member.order("off-tick", "buy", 1, "1.01", SERIES)[-1][58]
    for number in range(60):
        member.order(f"resting-{number}", "buy", 1, "0.05", "XYZ350615C00050000")
    page.goto(served.link)
    press(page, "Members")
    press(page, "EAM3")
    rows = page.locator("tr.message")
    expect(rows).to_have_count(100)
    expect(page.get_by_role("button", name="Heartbeat")).to_have_count(0)
    press(page, "Older")
    expect(page.locator(".refusal .reason")).to_have_text([reason])
    page.get_by_label("Heartbeats").check()
    expect(page.get_by_role("button", name="Heartbeat").first).to_be_visible()
    page.get_by_label("Search messages").fill("OFF-tick")
    expect(rows).to_have_count(2)
    member.order("off-tick-again", "buy", 1, "1.01", SERIES)
    expect(rows).to_have_count(4)
    press(page, "Raw")
    expect(rows.last).to_contain_text("|35=D|")
    with page.expect_download() as download:
        press(page, "Download")
    lines = download.value.path().read_text().splitlines()
    assert len(lines) == 4 and f"|58={reason}|" in lines[1]


def test_the_specialist_works_the_queue(page, served):
    order = {"member": "EAM1", "series": PHLX, "side": "buy", "quantity": 30, "price": None}
    served.http("POST", "/api/orders", order)
    page.goto(served.link)
    press(page, "Specialist")
    queue = page.locator("#manual")
    queue.get_by_label("Size to execute").fill("10")
    queue.get_by_label("Price to execute at").fill("2.05")
    with page.expect_response("**/api/manual"):
        pass  # what was typed must survive a poll
    press(queue, "Execute")
    expect(queue).to_contain_text("buy 20 at market")
    press(queue, "Cancel")
    expect(queue).to_contain_text("No order is waiting")
    page.locator("#standing select").select_option("ABC")
    page.locator("#standing tr", has_text="MM1").get_by_label("present").click()
    expect(page.locator("#notices")).to_contain_text("MM1 is no longer present")


def test_a_partition_that_is_down_is_shown_so(page, served):
    page.goto(served.link)
    press(page, re.compile("FAR.*there.*down"))
    expect(page.locator("#chain")).to_contain_text("partition there does not answer")
    expect(page.locator("#series")).to_contain_text("Choose a series")


def open_now(page, served):
    """Class NOW, with a market in each call."""
    for series, bid, ask in ((LOW, "7.00", "7.50"), (HIGH, "4.00", "4.50"), (CROSSED, "2.00", "2.50")):
        for side, price in (("buy", bid), ("sell", ask)):
            order = {"member": "EAM1", "series": series, "side": side, "quantity": 50, "price": price}
            assert served.http("POST", "/api/orders", order | {"capacity": "firm"})[0] == 200
    page.goto(served.link)
    press(page.locator("#classes"), re.compile("NOW"))
    return page.locator("#ticket"), page.locator("#notices")


def test_the_card_follows_ones_own_pim_and_a_response_keeps_its_auction(page, served):
    ticket, _ = open_now(page, served)
    cross = {"member": "EAM1", "series": LOW, "side": "sell", "quantity": 10, "price": "7.20"}
    assert served.http("POST", "/api/crosses", cross)[0] == 200
    page.get_by_label(f"{CROSSED} ask 2.50").click()
    press(ticket, "Cross")
    press(ticket, "More…")
    ticket.get_by_label("Auto-match").select_option("market")
    ticket.get_by_label("Price", exact=True).fill("2.40")
    with page.expect_response("**/api/crosses") as sent:
        press(ticket, re.compile("Start PIM: Buy 10"))
    assert sent.value.request.post_data_json["auto_match"] is True
    own = sent.value.json()["auction_id"]
    expect(page.locator("#auctions .running")).to_contain_text("55 call")
    press(ticket, "Response")
    send = ticket.locator(".send")
    expect(send).to_contain_text(f"Sell 10 at 2.40 in auction {own}")
    served.http("POST", "/api/clock/advance", {})
    assert served.http("POST", "/api/crosses", cross)[0] == 200
    expect(ticket.get_by_label("Auction")).to_contain_text(f"{own + 1}: sell 10")
    expect(send).to_have_text(f"Auction {own} has ended")
    expect(send).to_be_disabled()
    served.http("POST", "/api/clock/advance", {})


def test_a_spread_is_picked_in_the_chain(page, served):
    ticket, _ = open_now(page, served)
    press(ticket, "Spread")
    page.get_by_label(f"{LOW} bid 7.00").click()
    page.get_by_label(f"{HIGH} ask 4.50").click()
    expect(ticket.locator("tr", has_text="Implied")).to_contain_text("-3.50-2.50")
    ticket.get_by_label("Price").fill("-3.00")
    press(ticket, re.compile("Buy 10 at -3.00.*Vertical 45.50"))
    expect(ticket.locator("tr", has_text="Book").locator("td")).to_have_text(
        ["Book", "10", "-3.00", "\u2013", ""]
    )


def test_an_all_or_none_order_is_busted_and_reported(page, served):
    ticket, notices = open_now(page, served)
    page.get_by_label(f"{HIGH} ask 4.50").click()
    ticket.get_by_label("Member").select_option("MM3")
    press(ticket, "More…")
    ticket.get_by_label("Handling").select_option("whole")
    ticket.locator(".send").click()
    expect(notices).to_contain_text("10 filled at 4.50")
    page.evaluate("window.prompt = () => 'bust'; null")
    page.get_by_label("Bust or adjust").first.click()
    expect(notices).to_contain_text("busted")
    press(page, "Reports")
    page.get_by_label("Report on member").select_option("MM3")
    press(page.locator("#report"), "Trades")
    expect(page.locator("#report tbody tr")).to_contain_text(["bust", "book"])
    expect(page.locator("#report tbody tr", has_not_text="MM3")).to_have_count(0)
    assert page.locator("#report .scroll").evaluate("box => box.scrollWidth <= box.clientWidth")


def test_a_phone_shows_calls_strikes_and_puts(page, served):
    page.set_viewport_size({"width": 390, "height": 844})
    page.goto(served.link)
    for shown in (f"{SERIES} bid", f"{PUT} ask"):
        expect(page.get_by_label(shown)).to_be_in_viewport(ratio=1)
    expect(page.locator("#chain tbody .strike").first).to_be_in_viewport(ratio=1)
