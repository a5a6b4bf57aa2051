"""Reading files of quotes, in the layouts that vendors use. The prices are made up."""

import gzip
from datetime import datetime

import pytest

from exchange.listing import ClassListing, Listing
from exchange.terms import SECOND
from gateway.base.errors import UserError
from gateway.config import text
from gateway.config.load import load_config
from gateway.playback.listing import read_recording, with_series
from tests.support.process import MEMBERS

CALL, PUT = "SPY240119C00470000", "SPY240119P00470000"
HEADER = "time,symbol,bid,bid_size,ask,ask_size\n"


def at(iso):
    return int(datetime.fromisoformat(iso).timestamp()) * SECOND


OPEN = at("2024-01-02T09:30:00-05:00")
NOW = at("2026-03-04T12:00:00-05:00")


@pytest.fixture
def read(tmp_path):
    def read(content, columns=None, classes=(), config=None, name="spy.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        recording = read_recording(path, config, Listing(classes=classes), "America/New_York", bool, columns)
        recording.place(NOW)
        return recording

    return read


LAYOUTS = {
    "plain": f"{HEADER}2024-01-02 09:30:00,{CALL},5.05,12,5.10,30",
    "gzip": gzip.compress(f"{HEADER}2024-01-02T14:30:00Z,{CALL},5.05,12,5.10,30".encode(), mtime=0),
    "spreadsheet": f"Quotes\r\nTime;Symbol;Bid;Bid Size;Ask;Ask Size\r\n"
    f"02 Jan 2024 09:30;{CALL};5,05;12;5,1;30".encode("utf-16"),
    "cboe datashop": "underlying_symbol,quote_datetime,root,expiration,strike,option_type,close,bid_size,bid,"
    "ask_size,ask,underlying_bid,underlying_ask\n"
    "SPY,1/2/2024 9:30,SPY,1/19/2024,470.000,C,4,12,5.0500,30,5.1000,471.1,471.2",
    "polygon": "ticker,ask_exchange,ask_price,ask_size,bid_exchange,bid_price,bid_size,sip_timestamp\n"
    f"O:{CALL},309,5.1,30,309,5.05,12,{OPEN}",
    "databento": "ts_recv,ts_event,price,size,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00,symbol\n"
    f"{OPEN},{OPEN - 9},1,1,5050000000,5100000000,12,30,SPY   240119C00470000",
    "thetadata": "root,expiration,strike,right,ms_of_day,bid_size,bid_exchange,bid,ask_size,ask,date\n"
    "SPY,20240119,470.0,C,34200000,12,7,5.05,30,5.10,20240102",
    "floats": f"{HEADER}{OPEN // SECOND}.0,{CALL},5.050000190734863,12.0,5.099999904632568,30.0",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_quote(read, layout):
    recording = read(LAYOUTS[layout])
    assert list(recording.quotes()) == [(OPEN, CALL, 505, 12, 510, 30)]
    assert (recording.counts.off_tick, recording.counts.unreadable) == (0, 0)


@pytest.mark.parametrize(
    ("spelling", "after_ns"),
    [
        ("2024-01-02T09:30:00.000000007-05:00", 7),
        ("2024-01-02 15:30:00+0100", 0),
        ("20240102-09:30:00.250", SECOND // 4),
        ("20240102T143000Z", 0),
        ("Jan 2 2024 9:30 AM ET", 0),
        ("2024-01-02 1:30:00 PM", 4 * 3600 * SECOND),
        (str(OPEN // 10**6 + 1), 10**6),
        ("45293.3958333333", 0),
        ("2024-01-02", 1800 * SECOND),
    ],
)
def test_spellings_of_a_time(read, spelling, after_ns):
    assert read(f"{HEADER}{spelling},{CALL},1,1,2,1").start == OPEN + after_ns


def test_a_call_and_a_put_on_one_row(read):
    optionsdx = read(
        "[QUOTE_UNIXTIME], [QUOTE_DATE], [EXPIRE_DATE], [C_SIZE], [C_BID], [C_ASK], [STRIKE], [P_BID], "
        "[P_ASK], [P_SIZE]\n"
        f"{OPEN // SECOND}, 2024-01-02, 2024-01-19, 1 x 2, 5.05, 5.1, 470.000000, 3.0, 3.2, 3 x 4",
        name="spy_eod_202401.txt",
    )
    assert list(optionsdx.quotes()) == [(OPEN, CALL, 505, 1, 510, 2), (OPEN, PUT, 300, 3, 320, 4)]
    cboe = read(
        "\nSPDR,Last: 471\nDate: today,Bid: 470,Ask: 472\nExpiration Date,Puts,Bid,Ask,Strike,Calls,Bid,Ask\n"
        f"Fri Jan 19 2024,{PUT},3,3.2,470.00,{CALL},5.05,5.1"
    )
    day_before = at("2024-01-18T10:00:00-05:00")
    assert list(cboe.quotes()) == [(day_before, PUT, 300, 10, 320, 10), (day_before, CALL, 505, 10, 510, 10)]


def test_a_file_without_dates_is_today_unless_it_has_expired(read):
    assert read("symbol,bid,ask\nSPY350119C00470000,1,2").start == NOW
    assert read(f"{HEADER}09:30:00,SPY350119C00470000,1,1,2,1").start == at("2026-03-04T09:30:00-05:00")
    assert read(f"{HEADER}09:30:00,{CALL},1,1,2,1").start == at("2024-01-18T09:30:00-05:00")


def test_odd_rows_are_dealt_with_and_counted(read):
    rows = [
        f"00,{CALL},5.03,1,5.12,1",
        f"01,{CALL},5.20,1,5.10,1",
        f"02,{CALL},5.10,1,5.10,1",
        f"04,{CALL},0,5,0.05,1",
        f"03,{PUT},1.00,1,,",
        f"05,{CALL},abc,1,5.10,1",
        "06,SPY241319C00470000,1,1,2,1",
        f"99,{CALL},1,1,2,1",
        f"07,{CALL},1,0,2,1",
    ]
    recording = read(
        HEADER + "".join(f"2024-01-02 09:30:{row}\n" for row in rows),
        classes=(ClassListing("SPY", "ise", ("SPY350119C00470000",)),),
    )
    assert [((time - OPEN) // SECOND, *rest) for time, *rest in recording.quotes()] == [
        (0, CALL, 500, 1, 520, 1),
        (3, PUT, 100, 1, 0, 0),
        (4, CALL, 0, 0, 5, 1),
        (7, CALL, 0, 0, 200, 1),
    ]
    assert recording.counts.describe() == (
        "2 crossed or locked (skipped), 2 zero-bid (no bid shown), 1 off-tick (rounded outward), "
        '1 out-of-order (sorted), 3 unreadable (skipped; row 7: "abc" is not a price such as 5.05)'
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"symbol,last\n{CALL},5", "row 1: the header has no column for the bid; name it with columns"),
        (f"{HEADER}1/2/2024 9:30,{CALL},1,1,2,1", 'row 2: the date "1/2/2024" is ambiguous'),
        (f"{HEADER}93000,{CALL},1,1,2,1", 'row 2: "93000" is not a time'),
        (gzip.compress(f"{HEADER}09:30,{CALL},1,1,2,1".encode(), mtime=0)[:-9], "damaged or cut short"),
    ],
)
def test_a_file_that_cannot_be_played_says_why(read, content, message):
    with pytest.raises(UserError, match=message):
        read(content)


def test_columns_are_named_in_the_call_or_by_a_class(read, tmp_path):
    named = read(f"2024-01-02 09:30,{CALL},5.1,5.05", {"time": 1, "bid": 4, "ask": 3})
    assert list(named.quotes()) == [(OPEN, CALL, 505, 10, 510, 10)]
    config = tmp_path / "pimex.toml"
    config.write_text(
        f'{MEMBERS}[[classes]]\nsymbol = "SPY"\nrules = "phlx"\ndate_order = "dmy"\n'
        'columns = { time = ["Tag", "Zeit"], symbol = "Kontrakt", bid = "Geld", ask = "Brief" }\n'
    )
    recording = read(f"Tag;Zeit;Kontrakt;Geld;Brief\n02.01.2024;09:30;{CALL};5,05;5,10", config=config)
    assert list(recording.quotes()) == list(named.quotes())
    listing = with_series(load_config(config, for_market=True).listing, [CALL, "QQQ240119C00400000"])
    assert [(each.symbol, each.rules) for each in listing.classes] == [("SPY", "phlx"), ("QQQ", "ise")]


def test_a_chains_limit_on_size_does_not_apply(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 100_000)
    assert read(HEADER + f"2024-01-02 09:30:00,{CALL},5.05,12,5.10,30\n" * 5_000).counts.quotes == 5_000
