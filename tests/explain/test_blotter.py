"""The blotter and the story in Chromium, and the story in the fixture."""

import pytest

from pimex import Refused
from pimex.testing import PrivateExchange
from tests.admin.api_client import venue_config
from tests.admin.test_console import browser, expect, page, press  # noqa: F401
from tests.support.process import SERIES, Served

NAME = "<b>a/1</b>"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("blotter"), venue_config()) as served:
        served.link = served.process.stdout.readline().split()[1]
        one, two = (served.connect(member).logon() for member in ("EAM1", "EAM2"))
        one.order(NAME, "buy", 50, "5.00", SERIES, "204=1")
        two.order("b", "buy", 70, "5.00", SERIES, "204=1")
        two.order("c", "sell", 31, "5.00", SERIES)
        one.order("penny", "buy", 1, "5.01", SERIES)
        yield served


def test_a_click_in_the_blotter_explains_the_order(page, served):  # noqa: F811
    page.goto(served.link)
    page.get_by_label(f"{SERIES} bid 5.00").click()
    blotter, story = page.locator("#blotter"), page.locator("#story")
    blotter.get_by_label("Blotter of").select_option("EAM1")
    expect(page.get_by_label("Depth").locator(".mine .own-size")).to_have_text("38")
    expect(page.get_by_label("Trades", exact=True).locator(".mine")).to_have_count(1)
    press(blotter, "penny")
    expect(story.locator("h3")).to_contain_text("tick")
    press(story, "Close")
    press(blotter, "Fills")
    expect(blotter).to_contain_text("Trade")
    press(blotter, NAME)
    expect(story.locator(".fill .chosen")).to_contain_text("12 left \N{MULTIPLICATION SIGN} 50 of 50: 12")
    expect(story.locator("h2")).to_have_text(f"EAM1 {NAME}")


def test_a_phone_shows_every_column_of_the_blotter(page, served):  # noqa: F811
    page.set_viewport_size({"width": 390, "height": 844})
    page.goto(served.link)
    blotter = page.locator("#blotter")
    blotter.get_by_label("Blotter of").select_option("EAM1")
    for tab, last in (("Orders", "State"), ("Fills", "Time")):
        press(blotter, tab)
        expect(blotter.locator("th").last).to_have_text(last)
        assert blotter.locator(".scroll").evaluate("box => box.scrollWidth <= box.clientWidth")
        assert blotter.evaluate("box => box.getBoundingClientRect().right <= innerWidth")


def test_the_fixture_explains():
    with PrivateExchange(venue_config()) as exchange:
        ticket = {"member": "EAM1", "series": SERIES, "side": "buy", "quantity": 2, "price": "5.00"}
        exchange.http("POST", "/api/orders", ticket | {"client_id": "a", "tif": "ioc"})
        assert "Cancelled 2: remainder of an immediate-or-cancel order" in exchange.explain("EAM1", "a")
        with pytest.raises(Refused, match="no ClOrdID 'b'"):
            exchange.explain("EAM1", "b")
