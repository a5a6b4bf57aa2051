"""The native codec against its plain twin, and both against the parser and the framer.

`make test-sanitized` runs this file under the address and undefined-behaviour sanitizers.
"""

import gc
import importlib
import random
import sys

import pytest

from exchange.order import Order
from gateway.fix.codec import plain
from gateway.fix.dialect.base import CODES
from gateway.fix.dialect.catalogue import dialect_of
from gateway.fix.fields import Fields
from gateway.fix.parser import Parser
from gateway.fix.shapes import shape_of
from pimex._wire.framing import Framer
from tests.fix.test_fuzz import BODIES, HEADER, SEEDS, mutate
from tests.support.parts import missing
from tests.support.wire import frame

TEXTS = ["", "a", "58=x\x01", "\xe9", "\u20ac\U0001f600", "y" * 3_000]


@pytest.fixture(scope="module")
def native():
    try:
        return importlib.import_module("gateway.fix.codec.native")
    except ImportError:
        missing("the native codec was not built, which needs a C compiler")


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
        message = plain.read_fields(*arguments)
        assert repr(native.read_fields(*arguments)) == repr(message), text
        if message is not None and text[-8:-4] == "\x0110=":
            assert repr(parser.read_slowly(layout, text)) == repr(message), text
            assert native.pick(message.values, (55, 34, 7)) == plain.pick(message.values, (55, 34, 7))
            read += 1
    assert read > 150


@pytest.mark.parametrize("seed", SEEDS)
def test_both_find_the_same_message_and_only_one_that_the_framer_would(native, seed):
    rng, found = random.Random(seed), 0
    for _ in range(5_000):
        msg_type, body = rng.choice(BODIES)
        data = mangled(rng, frame(f"35={msg_type}|{HEADER}{body}"))
        data, most = data[: rng.choice([None, None, rng.randrange(len(data))])], rng.choice([100, 1_000])
        whole = plain.whole_message(b"xy" + data, 2, most)
        assert native.whole_message(b"xy" + data, 2, most) == whole, data
        if whole:
            framer = Framer(most)
            framer.feed(data)
            assert (framer.next(), framer.version, framer.msg_type) == (whole[2], *whole[:2])
            found += 1
    assert found > 500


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
        report = some_order(rng), CODES, *rng.choices(TEXTS, k=3)
        assert native.write_report(*report) == plain.write_report(*report)
        messages = [(rng.choice(["8", "AB"]), rng.choice(TEXTS)) for _ in range(rng.randrange(3))]
        run = "FIX.4.4", rng.choice([1, 9, 10**12]), rng.choice(TEXTS), messages
        assert native.frame_run(*run) == plain.frame_run(*run)


def test_the_native_one_refuses_wrong_arguments_and_keeps_no_memory(native):
    dialect, rng = dialect_of("pimex", "FIX.4.4"), random.Random(1)
    shape = shape_of(dialect.inbound["i"], dialect.dictionary)
    texts = [frame("35=i|" + mutate(rng, HEADER + BODIES[2][1])).decode("latin-1") for _ in range(50)]
    wrong = [
        (native.read_fields, ((1, 2, 3), texts[0], 9, Fields)),
        (native.read_fields, (({8: ()}, (), 8), texts[0], 9, Fields)),
        (native.whole_message, ("text", 0, 9)),
        (native.pick, ({}, ([],))),
        (native.write_report, (some_order(rng), CODES, "", None, "")),
        (native.frame_run, ("FIX.4.4", 1, "", [("8", 5)])),
    ]

    def blocks_after(rounds):
        for _ in range(rounds):
            for text in texts:
                native.read_fields(shape, text, 9, Fields)
                native.whole_message(text.encode("latin-1"), 0, 999)
                native.frame_run(
                    "FIX.4.4", 1, "", [("8", native.write_report(some_order(rng), CODES, *TEXTS[3:]))]
                )
            for function, arguments in wrong:
                with pytest.raises(TypeError):
                    function(*arguments)
        gc.collect()
        return sys.getallocatedblocks()

    before = blocks_after(5)
    assert blocks_after(200) - before < 100
