"""Vendors' and exchanges' layouts, through the configuration. The values in them are made up."""

import gzip
import tracemalloc

import pytest

from gateway.base.errors import UserError
from gateway.config.chains.reader import Chain, Hints
from gateway.config.load import load_config
from tests.support.process import config_text

CALL, PUT = "XYZ350119C00052500", "XYZ350119P00052500"
PARTS = "root,expiry,type,strike\n"
LAST_TRADE = "Strike,Bid,Type,Last Trade\n52.5,1.00,Call,11/18/2030\n52.5,1.00,Put,11/15/2030\n"
NASDAQ = (
    "Root Symbol|Options Closing Type|Options Type|Expiration Date|Explicit Strike Price|Underlying Symbol\n"
    "ABC|N|C|01/19/2035|5.000|ABC\nXYZ|N|C|01/19/2035|52.500|XYZ\nXYZ1|N|P|01/19/2035|52.500|XYZ\n"
    "File Creation Time: 0107203006:00|||||\n"
)
OCC = (
    "Series Search Results for XYZ\n\nProducts for this underlying symbol are traded on: \nAAAA BBBB\n\n"
    "\t\tSeries/contract\t\tStrike\t\t\tOpen Interest\t\t\t\n"
    "ProductSymbol\tyear\tMonth\tDay\tInteger\tDec\tC/P\tCall\tPut\tPosition Limit\t\n"
    "XYZ   \t\t2035\t01\t19\t52\t500\t{}\t10\t20\t250000\n"
)
SECTION = (
    "\n{0}  (1838)  100 (Weeklys)\n,,BID,ASK,Exp,Strike,BID,ASK,,\n,,5.00,5.10,{0},52.5,4.00,<empty>,,\n"
)


@pytest.fixture
def load(tmp_path):
    def load(text, settings=""):
        (tmp_path / "chain.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        classes = f'[[classes]]\nsymbol = "XYZ"\nseries_file = "chain.csv"\n{settings}\n'
        (tmp_path / "my.toml").write_text(config_text(classes=classes))
        return list(load_config(tmp_path / "my.toml").listing.classes[0].series)

    return load


@pytest.mark.parametrize(
    "text",
    [
        "[QUOTE_DATE], [EXPIRE_DATE], [C_BID], [STRIKE], [P_BID]\n2030-01-07, 2035-01-19, 1, 52.500000, 1",
        "ticker,tradeDate,expirDate,strike,callBidPrice,putBidPrice\nXYZ,2030-01-07,2035-01-19,52.5,1,1",
        "Expiry,Bid (call),Strike,Bid (put)\n2035-01-19,1,52.5,1",
        "Expiry,Type,Bid,Strike,Type,Bid\n2035-01-19,Call,1,52.5,Put,1",
        "Expiry,Calls,Strike,Puts\n2035-01-19,XYZ C52.5,52.5,XYZ P52.5",
        "Calls,Bid,Puts,Bid,\n35 Jan 52.50 (XYZ3519A52.5),1,35 Jan 52.50 (XYZ3519M52.5-E),1,",
        OCC.format("C P "),
        "Cboe Symbol,OSI Symbol,Underlying\n00001a,ABC   350119C00005000,ABC\n"
        "00001b,XYZ   350119C00052500,XYZ\n00001c,XYZ   350119P00052500,XYZ",
        "symbol,exdate,last_date,cp_flag,strike_price\nXYZ 350119C52500,20350119,20300107,C,52500\n"
        "XYZ 350119P52500,20350119,20300107,P,52500",
        "expiry,type,strike,underlying_price\n20350119,C,52500,50.1\n20350119,P,52500,50.1",
        'exdate,cp_flag,strike_price\n20350119,C,"52,500"\n20350119,P,$52500',
        "expiry,type,Strike (x1000)\n20350119,C,52500\n20350119,P,00052500",
        "Exp Year,Exp Month,Exp Day,Type,Strike\n2035,1,19,C,52.5\n2035,Jan,19,P,52.5",
        "Symbol,Date,Type,Strike\nXYZ,2035-01-19,C,52.5\nXYZ,2035-01-19,P,52.5",
        "Exp (MMDDYY),Type,Strike\n011935,C,52.5\n011935,P,52.5",
        gzip.compress(f"{CALL}\n{PUT}\n".encode("utf-16"), mtime=0),
    ],
)
def test_a_layout_that_lists_the_call_and_the_put(load, text):
    assert load(text) == [CALL, PUT]


def test_each_expiry_may_have_its_own_section(load):
    title = "Stock quote and option quote for XYZ\n\nUNDERLYING\nLAST,BID,ASK\n50.10,50.05,50.15\n"
    series = load(title + SECTION.format("19 JAN 35") + SECTION.format("15 JUN 35"))
    assert series == [CALL, PUT, "XYZ350615C00052500", "XYZ350615P00052500"]


def test_a_directory_gives_the_underlyings_series_unless_roots_are_named(load):
    assert load(NASDAQ) == [CALL, "XYZ1350119P00052500"]
    assert load(NASDAQ, 'roots = ["ABC"]') == ["ABC350119C00005000"]
    assert load(OCC.format("  P ")) == [PUT]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            'Symbol,Strike,Type,Exp Date\n$XYZ|20350119|1200.00C,"1,200.00",Call,01/19/35',
            "XYZ350119C01200000",
        ),
        (f"{PARTS}NDX,20350119,C,20000\nNDX,20350119,C,20500", "NDX350119C20000000"),
        (f"{PARTS}XYZ,20350119,C,5000\nXYZ,20350119,C,5025", "XYZ350119C05000000"),
        ("expiry,type,strike,spot\n20350119,C,20000,20100.5", "XYZ350119C20000000"),
        ("exdate,cp_flag,strike_price\n20350119,C,52.5", CALL),
    ],
)
def test_strikes_in_dollars_stay_so(load, text, expected):
    assert load(text)[0] == expected


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (LAST_TRADE, "columns = { expiry = 2035-01-19 }"),
        (
            "Kette\nVerfall;Art;Basis\n19.01.2035;C;52,5\n19.01.2035;P;52,5",
            'columns = { expiry = "verfall", type = "Art", strike = "Basis" }',
        ),
        ("Expiry,End,Type,Strike\n2031-01-19,2035-01-19,C P,52.5", 'columns.expiry = "End"'),
        ("52.5,x,C,20350119\n52.5,y,P,20350119", "columns = { strike = 1, type = 3, expiry = 4 }"),
        ("a,b,c\n52.5,C,20350119\n52.5,P,20350119", "columns = { strike = 1, type = 2, expiry = 3 }"),
        ("strike\n52.5", 'columns = { expiry = 2035-01-19, type = { value = "both" } }'),
        (
            "y,m,d,w,f,r\n2035,1,19,52,500,1\n2035,1,19,52,500,0",
            'columns = { expiry = ["y", "m", "d"], strike = [4, 5], '
            'type = { column = "r", call = 1, put = 0 } }',
        ),
        (f"old,a,b\nXYZ300119C00052500,{CALL},{PUT}", 'columns = { symbol = ["a", "b"] }'),
        (f"{PARTS}XYZ,20350119,C,52500\nXYZ,20350119,P,52500", "strike_scale = 1000"),
    ],
)
def test_settings_say_what_the_file_does_not(load, text, settings):
    assert load(text, settings) == [CALL, PUT]


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        (LAST_TRADE, "", "row 1: the header has no column for the expiry; name it with columns"),
        ("date,type,strike,bid\n2030-01-07,C,50,1", "", "no column for the expiry"),
        ("expiry,strike,call bid,call ask\n2035-01-19,50,1,2", "", "no column for the type"),
        (f"{PARTS}XYZ,20350119,C,47500\nXYZ,20350119,C,50000", "", "row 2: a strike such as 47500 may be"),
        (f"{PARTS}XYZ,20350119,C,470000", "", "set strike_scale"),
        (NASDAQ.replace(".", ","), "", 'the strike "52,500" is ambiguous'),
        ("expiry,type,strike,spot\n20350119,C,4700,50", "", "set strike_scale"),
        ("Expiry,Strike,Bid,Strike,Bid,Type\n20350119,50,1,55,1,C", "", "two values for the strike"),
        ("Exp,Bid,Strike,Bid\n20350119,1,50,1\noops\n20350119,1,55,1", "", "row 3: "),
        (LAST_TRADE, 'columns.strike = "Strik"', 'no column is headed "Strik"; did you mean "Strike"?'),
        (LAST_TRADE, "columns.strike = 9", "column 9, but there are only 4"),
        ("a,a,b\n1,2,3", 'columns.strike = "a"', "give the number, 1 or 2"),
        ("5,C,20351319\n5,C,20350119", "columns = { strike = 1, type = 2, expiry = 3 }", "row 1: "),
        (LAST_TRADE, "columns.strike = 0", "counting from 1"),
        (LAST_TRADE, "columns.expiry = [1, 2]", "it takes 1 or 3"),
        (LAST_TRADE, "columns.expirey = 1", 'did you mean "expiry"?'),
        (LAST_TRADE, "columns = { symbol = 1, strike = 2 }", "the symbol gives it already"),
        (LAST_TRADE, 'columns = ["a"]', "must be a table"),
        (gzip.compress(CALL.encode(), mtime=0)[:-9], "", "damaged or cut short"),
    ],
)
def test_a_message_is_preferred_to_a_guess(load, text, settings, expected):
    with pytest.raises(UserError) as raised:
        load(text, settings)
    assert expected in str(raised.value)


def test_rows_are_streamed(tmp_path):
    path = tmp_path / "long.csv"
    path.write_text("expiry,type,strike,note\n" + f"2035-01-19,C,52.5,{'x' * 2000}\n" * 4000)
    tracemalloc.start()
    try:
        chain = Chain(path, "XYZ", Hints())
        assert sum(chain.series_in(row) == [CALL] for row in chain.rows()) == 4000
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 4
    finally:
        tracemalloc.stop()
