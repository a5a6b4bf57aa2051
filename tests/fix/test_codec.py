"""The native codec against its plain twin, and both against the parser and the framer.

`make test-sanitized` runs this file under the address and undefined-behaviour sanitizers.
"""

import gc
import importlib
import random
import sys
from decimal import Decimal
from types import SimpleNamespace

import pytest

from exchange import events
from exchange.instructions import Instructions
from exchange.order import Order
from gateway.fix.app.quotes import values_of
from gateway.fix.codec import reading, writing
from gateway.fix.codec.tables import Expected, Office
from gateway.fix.dialect.base import WORD_CODES
from gateway.fix.dialect.catalogue import dialect_of
from gateway.fix.fields import Fields
from gateway.fix.parser import Parser
from gateway.fix.shapes import ABSENT, order_forms, shape_of
from pimex._wire.framing import Framer
from tests.fix.test_fuzz import BODIES, HEADER, SEEDS, mutate
from tests.support.parts import missing
from tests.support.wire import frame

TEXTS = ["", "a", "58=x\x01", "\xe9", "\u20ac\U0001f600", "y" * 3_000]
PRICES = ["2.05"] * 20 + [
    "0",
    "2",
    "2.",
    ".5",
    "2.5",
    "2.050",
    "2.051",
    "-1",
    "999999.99",
    "1000000",
    "2.0500000000000",
]
SIZES = ["10"] * 20 + ["0", "007", "1.0", "-1", "9999999", "10000000"]
ENTRY_ENDS = ["133=2.10|135=5|"] * 5 + ["", "60=20300101-12:00:00|", "132=1|", "15=USD|"]
ORDER_ENDS = [
    "",
    "59=0|",
    "1=\xe9|58=hello|",
    f"1={'y' * 3_000}|",
    "37=5|",
    "453=0|",
    "60=20300101-12:00:00|",
]
EXPECTED = Expected("FIX.4.4", "EAM1", "PIMEX", "20300101-12:00:00", 4_000)


@pytest.fixture(scope="module")
def native():
    try:
        return importlib.import_module("gateway.fix.codec.native")
    except ImportError:
        missing("the native codec was not built, which needs a C compiler")


def spelt_out(message):
    """With the entries that were read as rows put back, and their numbers by value."""
    groups = {
        tag: [spelt_out(each) for each in entries] for tag, entries in message.groups.items() if entries
    }
    if message.quotes:
        groups[295] = [spelt_out(Fields(values_of(each), {})) for each in message.quotes]
    values = dict(message.values)
    if 299 in values:
        values = {
            tag: Decimal(text) if 132 <= tag <= 135 else text for tag, text in values.items() if tag != 60
        }
    return values, groups


def mangled(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([0, 0, 1, 1, 2])):
        at = rng.randrange(len(data))
        data[at : at + rng.choice([0, 1, 1, 2])] = rng.choice(
            [b"", b"\x01", b"=", b"0", b"9", b".", b"-", b"\xff"]
        )
    return bytes(data)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("name", "version"), [("pimex", "FIX.4.2"), ("pimex", "FIX.4.4"), ("nasdaq", "FIX.4.2")]
)
def test_both_read_the_same_and_only_what_the_parser_would(native, name, version, seed):
    rng, dialect, read = random.Random(seed), dialect_of(name, version), 0
    parser = Parser(dialect, 2, allow_unknown_tags=seed % 2 == 1)
    for _ in range(3_000):
        msg_type, body = rng.choice([each for each in BODIES if each[0] in dialect.inbound])
        text = mangled(rng, frame(f"35={msg_type}|" + mutate(rng, HEADER + body), version)).decode("latin-1")
        layout, most = dialect.inbound[msg_type], rng.choice([2, 2, 1])
        arguments = shape_of(layout, dialect.dictionary), text, most, Fields
        message = reading.read_fields(*arguments)
        assert repr(native.read_fields(*arguments)) == repr(message), text
        if message is not None and text[-8:-4] == "\x0110=":
            assert spelt_out(parser.read_slowly(layout, text)) == spelt_out(message), text
            assert native.pick(message.values, (55, 34, 7)) == reading.pick(message.values, (55, 34, 7))
            read += 1
    assert read > 150


@pytest.mark.parametrize("seed", SEEDS)
def test_both_read_the_same_quote_entries_and_the_parser_agrees(native, seed):
    rng, dialect, rows = random.Random(seed), dialect_of("pimex", "FIX.4.4"), 0
    layout, parser = dialect.inbound["i"], Parser(dialect, 9, allow_unknown_tags=False)
    for _ in range(2_000):
        count = rng.randrange(1, 4)
        entries = "".join(
            f"299=e{at}|55=XYZ|132={rng.choice(PRICES)}|134={rng.choice(SIZES)}|{rng.choice(ENTRY_ENDS)}"
            for at in range(count)
        )
        text = mangled(rng, frame(f"35=i|{HEADER}296=1|302=1|295={count}|{entries}")).decode("latin-1")
        arguments = shape_of(layout, dialect.dictionary), text, 9, Fields
        message = reading.read_fields(*arguments)
        assert repr(native.read_fields(*arguments)) == repr(message), text
        if message is not None and text[-8:-4] == "\x0110=":
            assert spelt_out(parser.read_slowly(layout, text)) == spelt_out(message), text
            rows += any(each.quotes for each in message.group(296))
    assert rows > 100


def some_run(rng):
    messages = []
    for seq in range(5, 5 + rng.randrange(1, 5)):
        msg_type = rng.choice("DDFG")
        fields = f"34={seq}|49=EAM1|52=20300101-12:00:00.123|56=PIMEX|11=o{seq}|" + "41=x|" * (
            msg_type != "D"
        )
        fields += f"55=XYZ|54=1|40=2|38={rng.choice(SIZES)}|44={rng.choice(PRICES)}|{rng.choice(ORDER_ENDS)}"
        messages.append(frame(f"35={msg_type}|" + (mutate(rng, fields) if rng.random() < 0.3 else fields)))
    return mangled(rng, b"".join(messages)) if rng.random() < 0.2 else b"".join(messages)


@pytest.mark.parametrize("seed", SEEDS)
def test_both_read_the_same_run_and_only_what_the_session_would_take(native, seed):
    rng, dialect, read = random.Random(seed), dialect_of("pimex", "FIX.4.4"), 0
    parser = Parser(dialect, 2, allow_unknown_tags=False)
    for _ in range(3_000):
        data, stop = b"xy" + some_run(rng), rng.choice([100, 10_000])
        expected = EXPECTED._replace(version=rng.choice(["FIX.4.4"] * 9 + ["FIX.4.2"]))
        texts, rows, end = run = reading.read_run(data, 2, stop, order_forms(dialect), expected, 5)
        assert native.read_run(data, 2, stop, order_forms(dialect), expected, 5) == run, data
        assert "".join(texts).encode("latin-1") == data[2:end]
        for seq, (text, row) in enumerate(zip(texts, rows, strict=True), 5):
            values = parser.read_slowly(dialect.inbound[row[0]], text).values
            assert (values[8], values[49], values[56], values[52][:17], int(values[34])) == (
                *expected[:4],
                seq,
            )
            price = Decimal(values[44]) * 100 if 44 in values else ABSENT
            assert row[:5] == (values[35], values[11], values.get(41, ""), price, int(values.get(38, ABSENT)))
            rest = [tag for tag in values if tag not in (9, 10, 34, 35, 52, 11, 41, 44, 38, 58, 60, 369)]
            assert row[5] == "".join(f"{tag}={values[tag]}\x01" for tag in rest)
            read += 1
    assert read > 1_000


@pytest.mark.parametrize("seed", SEEDS)
def test_both_find_the_same_message_and_only_one_that_the_framer_would(native, seed):
    rng, found = random.Random(seed), 0
    for _ in range(5_000):
        msg_type, body = rng.choice(BODIES)
        data = mangled(rng, frame(f"35={msg_type}|{HEADER}{body}"))
        data, most = data[: rng.choice([None, None, rng.randrange(len(data))])], rng.choice([100, 1_000])
        whole = reading.whole_message(b"xy" + data, 2, most)
        assert native.whole_message(b"xy" + data, 2, most) == whole, data
        if whole:
            framer = Framer(most)
            framer.feed(data)
            assert (framer.next(), framer.version, framer.msg_type) == (whole[2], *whole[:2])
            found += 1
    assert found > 500


RARE_TERMS = [
    ("echoed", "1=a\x01"),
    ("auction", 3),
    ("instructions", Instructions(iso=True)),
    ("kind", "leg"),
    ("ended", "expired"),
    ("series", "S" * 21),
    ("series", "S" * 22),
]


def some_order(rng):
    filled, price = rng.choice([0, 1, 3, 7, 9_999_999]), rng.choice([0, 1, -1, 205, -99_999_999, 99_999_999])
    terms = (
        rng.choice(["buy", "sell"]),
        price,
        9_999_999,
        rng.randrange(99),
        "firm",
        rng.choice(["day", "gtd"]),
    )
    value = filled * price + rng.randint(-filled, filled)
    order = Order(rng.randrange(2**53), "M", rng.choice(TEXTS), "S", *terms, "order", 0, 0, filled, value)
    order.order_type = rng.choice(["market", "limit", "stop", "stop-limit"])
    return order


@pytest.mark.parametrize("seed", SEEDS)
def test_both_write_the_same(native, seed):
    rng = random.Random(seed)
    for _ in range(2_000):
        report = some_order(rng), WORD_CODES, *rng.choices(TEXTS, k=3)
        assert native.write_report(*report) == writing.write_report(*report)
        messages = [(rng.choice(["8", "AB"]), rng.choice(TEXTS)) for _ in range(rng.randrange(3))]
        run = "FIX.4.4", rng.choice([1, 9, 10**12]), rng.choice(TEXTS), messages
        assert native.frame_run(*run) == writing.frame_run(*run)
        data = mangled(rng, frame(f"35={rng.choice('8889')}|39={rng.choice('0008')}|"))[: rng.randrange(40)]
        assert native.only_reports(data) == writing.only_reports(data), data


def some_event(rng):
    def order():
        made = some_order(rng)
        made.member, made.leaves = rng.choice(["M", "M", "adapted", "copied"]), rng.choice([0, 5])
        if rng.random() < 0.5:
            setattr(made, *rng.choice(RARE_TERMS))
        return made

    time, text, other = rng.randrange(3), *rng.choices(TEXTS, k=2)
    return rng.choice(
        [
            events.Accepted(time, order()),
            events.Replaced(time, order(), text),
            events.Cancelled(time, order(), text, other),
            events.Trade(
                time, 7, "S", rng.choice([5, 205]), 3, rng.choice(["book", "pim"]), text, order(), order()
            ),
            events.Top(time, "S", 0, 0, 0, 0),
            events.Quoted(time, "M", "S", 0, 0, 0, 0),
            events.DayStarted(time, "2030-01-01"),
        ]
    )


def reported(codec, happened, at, stop_at_trade):
    """All that `write_reports` returns, posts and hands back."""
    outbox, calls = [], []
    desk = dialect_of("pimex", "FIX.4.2").desk(outbox, lambda: calls.append(len(outbox)))
    readers = {"M": SimpleNamespace(desk=desk), "adapted": SimpleNamespace(desk=None)}
    office = Office(readers, WORD_CODES, lambda time: f"60={time}\x01", lambda *report: calls.append(report))
    return codec.write_reports(happened, at, 41, office, stop_at_trade), outbox, calls


@pytest.mark.parametrize("seed", SEEDS)
def test_both_report_the_same(native, seed):
    rng, posted = random.Random(seed), 0
    for _ in range(600):
        arguments = [some_event(rng) for _ in range(rng.randrange(6))], rng.randrange(2), rng.random() < 0.5
        written = reported(native, *arguments)
        assert written == reported(writing, *arguments)
        posted += len(written[1])
    assert posted > 100


def test_the_native_one_refuses_wrong_arguments_and_keeps_no_memory(native):
    dialect, rng = dialect_of("pimex", "FIX.4.4"), random.Random(1)
    shape = shape_of(dialect.inbound["i"], dialect.dictionary)
    texts = [frame("35=i|" + mutate(rng, HEADER + BODIES[2][1])).decode("latin-1") for _ in range(50)]
    wrong = [
        (native.read_fields, ((1, 2, 3), texts[0], 9, Fields)),
        (native.read_fields, (({8: ()}, (), 8, None), texts[0], 9, Fields)),
        (native.read_run, (frame("35=D|"), 0, 9, {"D": ((), (), ())}, EXPECTED, 1)),
        (native.read_run, (b"", 0, 9, {}, (1, 2, 3, 4, 5), 1)),
        (native.write_reports, ([events.Accepted(0, None)], 0, 0, Office({}, WORD_CODES, str, print), False)),
        (
            native.write_reports,
            ([events.Accepted(0, some_order(rng))], 0, 0, Office({}, WORD_CODES, int, print), False),
        ),
        (native.only_reports, ("text",)),
        (native.whole_message, ("text", 0, 9)),
        (native.pick, ({}, ([],))),
        (native.write_report, (some_order(rng), WORD_CODES, "", None, "")),
        (native.frame_run, ("FIX.4.4", 1, "", [("8", 5)])),
    ]

    def blocks_after(rounds):
        for _ in range(rounds):
            for text in texts:
                native.read_fields(shape, text, 9, Fields)
                native.whole_message(text.encode("latin-1"), 0, 999)
                native.frame_run(
                    "FIX.4.4", 1, "", [("8", native.write_report(some_order(rng), WORD_CODES, *TEXTS[3:]))]
                )
            native.read_run(some_run(rng), 0, 9_999, order_forms(dialect), EXPECTED, 5)
            reported(native, [some_event(rng) for _ in range(5)], 0, False)
            for function, arguments in wrong:
                with pytest.raises(TypeError):
                    function(*arguments)
        gc.collect()
        return sys.getallocatedblocks()

    before = blocks_after(5)
    assert blocks_after(200) - before < 100
