"""Whatever a member puts in a ClOrdID stays text in each format."""

import csv
import io
import json
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exchange.reports.table import Report, Table, percent
from gateway.reports.formats import WRITERS

MIXED = Table(
    "fills",
    "Fills",
    ("id", "size", "share", "met", "orders"),
    [("a", 5, Decimal("50.00"), True, ("x", "y")), ("longer", 100, None, False, ())],
)


def written(form, *tables):
    out = io.StringIO()
    WRITERS[form](Report("test", tables), out)
    return out.getvalue()


def ids(*texts):
    return Table("ids", "Ids", ("id", "listed"), [(text, (text,)) for text in texts])


def test_text_is_aligned():
    assert written("text", MIXED, ids()).splitlines() == [
        "Fills",
        "id      size  share  met  orders",
        "a          5  50.00  yes  x y",
        "longer   100      -  no   -",
        "",
        "Ids",
        "Nothing to report.",
    ]


def test_text_can_put_leading_columns_in_headings():
    table = Table("t", "T", ("n", "value"), [(1, "a"), (1, "b"), (2, "c")], "Figure {}")
    assert written("text", table) == "T\n  value\n\nFigure 1\n  a\n  b\n\nFigure 2\n  c\n"


def test_csv_of_several_tables_has_one_header():
    assert written("csv", MIXED, ids("z")).splitlines() == [
        "table,id,size,share,met,orders,listed",
        "fills,a,5,50.00,yes,x y,",
        "fills,longer,100,,no,,",
        "ids,z,,,,,z",
    ]


def test_json_keeps_the_types():
    assert json.loads(written("json", MIXED, ids()), parse_float=Decimal) == {
        "report": "test",
        "fills": [
            {"id": "a", "size": 5, "share": Decimal("50.00"), "met": True, "orders": ["x", "y"]},
            {"id": "longer", "size": 100, "share": None, "met": False, "orders": []},
        ],
        "ids": [],
    }


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        ("-1", "'-1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("  =1", "'  =1"),
        ('"=1', "'\"=1"),
        ("\uff1d1", "'\uff1d1"),
        ("\t=1", "\\t=1"),
        ("a\r\n=1", "a\\r\\n=1"),
        ("a;=1", "a;'=1"),
        ('a,"b"', 'a,"b"'),
        ("order-1=é", "order-1=é"),
    ],
)
def test_csv_holds_no_formula(text, cell):
    assert list(csv.reader(io.StringIO(written("csv", ids(text))))) == [["id", "listed"], [cell, cell]]


def test_text_spells_out_what_a_terminal_would_obey():
    assert written("text", ids("\x1b[2J\x9b\u202e%s")).split()[-1] == "\\x1b[2J\\x9b\\u202e%s"


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.text(st.sampled_from("=+-@;,\"' \t\r\n\\a\x1b\x7f") | st.characters(codec="utf-8"), max_size=8))
def test_any_text_is_safe_in_every_format(text):
    outputs = {form: written(form, ids(text)) for form in WRITERS}
    assert all(output.replace("\n", "").isprintable() for output in outputs.values())
    assert json.loads(outputs["json"])["ids"] == [{"id": text, "listed": [text]}]
    _, row = csv.reader(io.StringIO(outputs["csv"]))
    assert len(row) == 2
    for cell in row + outputs["csv"].split(";"):
        assert not cell.lstrip(' "').startswith(("=", "+", "-", "@"))


@pytest.mark.parametrize("form", WRITERS)
def test_a_long_table_loses_no_row(form):
    output = written(form, ids(*(f"id{number}" for number in range(1_234))))
    assert output.count("id1233") == 2
    assert form != "json" or len(json.loads(output)["ids"]) == 1_234
    assert sum(any(map(str.isdigit, line)) for line in output.splitlines()) == 1_234


def test_percentages_round_half_up():
    assert [str(percent(*pair)) for pair in ((1, 800), (2, 3), (0, 5), (0, 0))] == [
        "0.13",
        "66.67",
        "0.00",
        "None",
    ]
