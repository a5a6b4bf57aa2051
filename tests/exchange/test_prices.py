from datetime import date

import pytest

from exchange.instruments import Contract, Strategy, Ticker, parse_instrument, parse_osi
from exchange.prices import average_price, format_price, parse_price


@pytest.mark.parametrize(
    ("text", "cents"),
    [("0.07", 7), ("4.35", 435), ("5", 500), ("5.", 500), (".5", 50), ("02.100", 210), ("0", 0)],
)
def test_prices_are_read_exactly(text, cents):
    assert parse_price(text) == cents
    assert parse_price(format_price(cents)) == cents
    assert parse_price(format_price(-cents), signed=True) == parse_price(f"-{text}", signed=True) == -cents


@pytest.mark.parametrize(
    "text", ["", ".", "1.005", "-1", "1e2", "1,05", " 1", "NaN", "1000000", "\u0661", "9" * 99]
)
def test_other_text_is_no_price(text):
    with pytest.raises(ValueError, match="price"):
        parse_price(text)


@pytest.mark.parametrize(
    ("value", "quantity", "text"), [(0, 0, "0"), (1010, 2, "5.05"), (1011, 2, "5.055"), (200, 3, "0.666667")]
)
def test_average_price(value, quantity, text):
    assert average_price(value, quantity) == text
    assert average_price(-value, quantity) == (f"-{text}" if value else text)


@pytest.mark.parametrize("text", ["XYZ1350119P00052500", "XYZ1  350119P00052500"])
def test_osi_symbols_compact_or_padded(text):
    assert parse_osi(text) == Contract("XYZ1", date(2035, 1, 19), "P", 52_500)
    assert parse_osi(text).symbol == "XYZ1350119P00052500"


@pytest.mark.parametrize(
    "text", ["SPY", "XYZ351319C00050000", "TOOLONG350119C00050000", "XYZ350119X00050000"]
)
def test_other_symbols_are_not_osi(text):
    assert parse_instrument(text) == Ticker(text)


def test_a_strategy_is_an_instrument():
    near, far = parse_osi("XYZ350119C00050000"), parse_osi("XYZ350216C00050000")
    calendar = Strategy(((far, 1), (near, -2)))
    assert parse_instrument(calendar.symbol) == calendar
    assert (calendar.root, calendar.expiry) == ("XYZ", near.expiry)
