import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exchange.instruments import parse_osi
from gateway.base.errors import UserError
from gateway.config.chains.reader import Hints, read_chain

CALL, PUT = "XYZ350119C00050000", "XYZ350302P00052500"
HEADER = "root,expiry,type,strike\n"
ROWS = "XYZ,2035-01-19,C,50\nXYZ,2035-03-02,P,52.5\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("chain") / "chain.csv"

    def read(text, encoding="utf-8", **options):
        path.write_bytes(text.encode(encoding))
        return read_chain(path, "XYZ", Hints(**options))

    return read


@pytest.mark.parametrize(
    "text",
    [
        f"{CALL}\n{PUT}",
        "XYZ   350119C00050000\r\n\r\nxyz 350302p00052500\r\n",
        f"My watch list\n{CALL}\n# a comment\n{PUT}\n",
        f'XYZ options, delayed\n\n"Bid","Contract Name"\n1.05,{CALL}\n,\n2,="{PUT}"\nTotal: 2\n',
        f"Expiration Date,Calls,Strike,Puts\nFri Jan 19 2035,O:{CALL},50,.{PUT}\n",
        f"{HEADER}XYZ,2035-01-19,C,50\n{HEADER}XYZ,2035-03-02,P,52.5\n",
        "XYZ,2035-01-19,call,50\nXYZ,2035-03-02,put,52.5\n",
        "Symbol,Exp,Side,Strk\nXYZ 01/19/2035 50.00 C,1/19/35,Call,50\nXYZ Mar 2 52.5 Put,3/2/35,Put,52.5\n",
        "XYZ 20350119 50 C\nXYZ 20350302 52.5 P\n",
        "sep=;\nChaîne;;;\n;;;\nStrike Price;Put/Call;Exp. Date;Underlying\n50,00;Call;19.01.2035;xyz\n"
        "52,50;Put;02.03.2035;xyz\n",
        "Symbol\tExpiration\tOption Type\tStrike ($)\nXYZ\t1/19/2035\tCALL\t$50.00\n"
        "XYZ\t3/2/2035\tPUT\t$52.50\n",
        "| expiry | right | strike |\n|---|---|---|\n| 350119 | C | 00050000 |\n| 350302 | P | 00052500 |\n",
        "date,act_symbol,expiration,strike,call_put\n2030-01-01,XYZ,2035-01-19,50,C\n"
        "2030-01-01,XYZ,2035-03-02,5.25E+01,P\n",
        f"Options on XYZ, expiry 2035-01-19, strike 50\n\n{HEADER}{ROWS}",
        f"XYZ,Jan 2 2030,50.25,+0.5\nDate;2030-01-02;Last;50\n{HEADER}{ROWS}",
        f"{HEADER}{ROWS}\nPrices are delayed by 15 minutes.\n",
        f"Symbol\n{CALL}\n{PUT}\n\nAll data is provided as is\n",
        "".join(f'"{line}"\n' for line in (HEADER + ROWS).split()),
        "Symbol\n.XYZ350119C50\n-XYZ350302P52.5\n",
        "Symbol\nXYZ\xa0\xa0\xa0350119C00050000\nXYZ\xa0\xa0\xa0350302P00052500\n",
        "Root;Expiry;Type;Strike\nXYZ;19.01.2035;Call;50,00\xa0€\nXYZ;02.03.2035;Put;£52,50\n",
        "Type,Underlying,Symbol,Expiry,Side,Strike\nOPT,50.25,XYZ,2035-01-19,Call,50\n"
        "OPT,50.25,XYZ,2035-03-02,Put,52.5\n",
        "root,expiry_yyyymmdd,type,strike\n^XYZ,20350119.0,Call Option,50.00000000000001\n"
        "$XYZ,20350302.0,Put Option,52.499999999999996\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_chain_as_people_export_it(read, text, encoding):
    assert read(text, encoding) == [CALL, PUT]


@pytest.mark.parametrize(
    "expiry",
    [
        *("2035/1/19", "20350119", "01192035", "19/01/2035", "01-19-35", "19-Jan-35", "19JAN2035", "49328"),
        *(
            "Jan 19 '35",
            "January 19th, 2035",
            "Fri, 19 Jan 2035",
            "2035-01-19T16:00:00Z",
            "1/19/2035 4:00 PM",
        ),
        "2035年1月19日",
    ],
)
def test_date_spellings(read, expiry):
    assert read(f'{HEADER}XYZ,"{expiry}",C,50') == [CALL]


def test_a_date_that_reads_the_same_both_ways_is_not_ambiguous(read):
    assert read(f"{HEADER}XYZ,03/03/2035,C,50") == ["XYZ350303C00050000"]


@pytest.mark.parametrize(("heading", "day"), [("Expiry (DD/MM/YYYY)", "02/03"), ("Exp MM-DD-YY", "03/02")])
def test_a_heading_may_say_how_its_dates_are_written(read, heading, day):
    assert read(f"{heading},type,strike\n{day}/2035,P,52.5") == [PUT]


def test_options_settle_what_the_file_does_not(read):
    text = "root;expiry;type;strike\nXYZ;02/03/2035;P;52,500"
    assert read(text, date_order="dmy", decimal_mark=",") == [PUT]
    assert read(text, date_order="mdy", decimal_mark=".") == ["XYZ350203P52500000"]


def test_a_comma_file_has_commas_for_thousands(read):
    assert read(f'{HEADER}XYZ,2035-01-19,C,"1,250"') == ["XYZ350119C01250000"]


def test_a_ticker_that_looks_like_a_footer_is_kept(read):
    assert read(f"{HEADER}NOTE,2035-01-19,C,50") == ["NOTE350119C00050000"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            f"Title\n\n{HEADER}XYZ,2035-01-19,C,5\nXYZ,03/02/2035,P,5",
            'row 5: the date "03/02/2035" is ambiguous',
        ),
        (
            f"{HEADER}XYZ,01/19/2035,C,5\nXYZ,19/01/2035,C,5",
            'row 3: the date "19/01/2035" is not in mdy order',
        ),
        (f"{HEADER}XYZ,Jan 2035,C,5", 'row 2: "Jan 2035" is not a date'),
        (f"{HEADER}XYZ,2035-02-30,C,5", 'row 2: "2035-02-30" is not a date'),
        (f"{HEADER}XYZ,2135-01-19,C,5", "not a date from 2000 to 2099"),
        ("root;expiry;type;strike\nXYZ;2035-01-19;C;1.250", 'row 2: the strike "1.250" is ambiguous'),
        (f"{HEADER}XYZ,2035-01-19,C,52,5", "row 2: it has more cells"),
        (f"{HEADER}XYZ,2035-01-19,C,", 'row 2: "" is not a strike'),
        (f"{HEADER}XYZ,2035-01-19,C,5.0001", 'row 2: "5.0001" is not a strike'),
        (f"{HEADER}XYZ,2035-01-19,X,5", 'row 2: "X" is not a type'),
        (f"{HEADER}50.25,2035-01-19,C,5", 'row 2: "50.25" is not a root'),
        (f"{HEADER}#N/A,2035-01-19,C,5", 'row 2: "#N/A" is not a root'),
        ("XYZ,2035-13-19,C,5\nXYZ,2035-01-19,C,5", "row 1: "),
        ("root,expiry,strike\nXYZ,2035-01-19,5", "row 1: the header has no column for the type"),
        (f"XYZ351319C00050000\n{PUT}", 'row 1: "XYZ351319C00050000" is not an OSI symbol'),
        (f"symbol\noops\n{PUT}", 'row 2: "oops" is not an OSI symbol'),
        (f"{CALL}\noops", 'row 2: "oops" is not an OSI symbol'),
        (f"{HEADER}{ROWS}XYZ,Jan 2035,Cal,fifty", "row 4: "),
        (f"{HEADER}These are the calls\n{ROWS}", "row 2: "),
        (f"{HEADER}N/A,2035-01-19,C,5", 'row 2: "N/A" is not a root'),
        ("XYZ,2035-01-19,C\n", "row 1: it has no column for the strike"),
        (HEADER, "row 1: there is no series"),
        ("", "found no series"),
        ("PK\x03\x04", "save it as CSV"),
    ],
)
def test_what_cannot_be_read_for_certain_names_its_row(read, text, expected):
    with pytest.raises(UserError) as raised:
        read(text)
    assert expected in str(raised.value)


def test_a_hundred_thousand_series(read):
    rows = (
        f"XYZ,2035-01-{day:02d},{r},{k / 2}" for day in range(1, 26) for r in "CP" for k in range(1, 2001)
    )
    series = read(HEADER + "\n".join(rows))
    assert (len(set(series)), series[-1]) == (100_000, "XYZ350125P01000000")


PIECES = [HEADER, CALL, "XYZ", "2035-01-19", "1/2/35", "Jan", "C", "50", "99999999999", *',;\t"\n .-e²٣']


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=20).map("".join))
def test_any_text_gives_real_series_or_a_clear_error(read, text):
    try:
        assert all(map(parse_osi, read(text)))
    except UserError as error:
        assert "row " in str(error) or "found no series" in str(error)
