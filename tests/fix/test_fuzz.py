"""Seeded fuzzing of the framer, the parser and the session. PIMEX_FUZZ_SEEDS runs more."""

import os
import random
import tracemalloc

import pytest
from structlog.testing import capture_logs

from gateway.fix.app.quotes import values_of
from gateway.fix.dialect.standard import dialect
from gateway.fix.parser import Parser
from gateway.fix.rejects import Invalid
from pimex._wire.framing import Framer, Garbled, TooLarge, trailer
from tests.fix.rig import ORDER
from tests.support.wire import frame

SEEDS = range(int(os.environ.get("PIMEX_FUZZ_SEEDS", "2")))
HEADER = "34=2|49=EAM1|52=20300317-17:46:40.000|56=PIMEX|"
ENTRY = "299=e|55=XYZ|132=1.00|133=1.10|134=5|135=5|"
BODIES = [
    ("D", f"11=a|{ORDER}60=20300317-17:46:40|18=1 G|"),
    ("D", f"11=a|453=2|448=A|447=D|802=1|523=s|448=B|447=D|{ORDER}354=3|355=a|b|"),
    ("i", f"117=q|296=2|302=1|311=XYZ|295=3|{ENTRY * 3}302=2|295=1|{ENTRY}9374=Y|"),
    ("s", "548=x|552=2|54=1|11=a|38=5|54=2|11=b|38=5|55=XYZ|40=2|44=1.05|"),
    ("V", "262=r|263=1|264=0|267=2|269=0|269=1|146=1|55=XYZ|"),
    ("0", ""),
    ("1", "112=x|"),
    ("2", "7=1|16=0|"),
    ("4", "123=Y|36=9|"),
    ("4", "36=5|"),
    ("A", "98=0|108=30|141=Y|789=1|"),
    ("5", "58=bye|"),
    ("8", "37=x|"),
]
TAGS = [
    0,
    -1,
    7,
    8,
    9,
    10,
    11,
    34,
    35,
    36,
    43,
    52,
    55,
    60,
    89,
    93,
    96,
    122,
    295,
    299,
    354,
    355,
    627,
    628,
    7000,
]
VALUES = [
    "",
    "0",
    "1",
    "2",
    "-1",
    "Y",
    "1.5",
    "x",
    "9" * 30,
    "\xb2",
    "\n",
    "a=b",
    "00000101-00:00:00",
    "-.5",
    ".",
]


def mutate(rng, text):
    fields = text.split("|")[:-1]
    for _ in range(rng.choice([0, 0, 1, 1, 2, 4])):
        at, kind = rng.randrange(len(fields)), rng.randrange(6)
        if kind == 0 and len(fields) > 1:
            del fields[at]
        elif kind == 1:
            fields.insert(rng.randrange(len(fields) + 1), fields[at])
        elif kind == 2:
            fields.insert(rng.randrange(len(fields)), fields.pop(at))
        elif kind == 3:
            fields.insert(at + 1, f"{rng.choice(TAGS)}={rng.choice(VALUES)}")
        elif kind == 4:
            fields[at] = f"{fields[at].partition('=')[0]}={rng.choice(VALUES)}"
        else:
            fields[at] = rng.choice(["0", " ", "="]) + fields[at]
    return "|".join(fields) + "|"


def frames(framer):
    found = []
    while True:
        try:
            if not (text := framer.next()):
                return found
            found.append(text.encode("latin-1"))
        except Garbled:
            pass


@pytest.mark.parametrize("one_sided_every", [2, 7, 1_000])
def test_a_long_mass_quote_whose_entries_change_shape_is_read_whole(version, one_sided_every):
    parser = Parser(dialect(version), 10_000, False)
    for width in (0, 11):
        entries = [
            {299: f"{n}\n{'x' * width}", 55: "XYZ", 132: "1.00", 134: str(n)}
            | ({133: "1.10", 135: "5"} if n % one_sided_every else {})
            for n in range(900)
        ]
        listed = "".join(f"{tag}={value}|" for entry in entries for tag, value in entry.items())
        for count in (900, 899):
            text = frame(f"35=i|{HEADER}117=q|296=1|302=1|311=XYZ|295={count}|{listed}", version).decode()
            if count == len(entries):
                assert [values_of(each) for each in parser.parse("i", text).groups[296][0].quotes] == entries
            else:
                with pytest.raises(Invalid, match="295"):
                    parser.parse("i", text)


def test_messages_split_at_every_offset_are_the_same_messages():
    messages = [frame(f"35={msg_type}|{HEADER}{body}") for msg_type, body in BODIES[:3]]
    data = b"noise8=F".join(messages)
    for pieces in [*([data[:at], data[at:]] for at in range(len(data))), [bytes([each]) for each in data]]:
        framer, found = Framer(1_000), []
        for piece in pieces:
            framer.feed(piece)
            found += frames(framer)
        assert found == messages


@pytest.mark.parametrize("length", [b"1001\x01", b"1001\x01" + b"x" * 99, b"1001\x0134=1\x01", b"9" * 99])
def test_a_body_length_over_the_limit_is_refused_whatever_follows_it(length):
    framer = Framer(1_000)
    framer.feed(b"8=FIX.4.4\x019=" + length)
    with pytest.raises(TooLarge):
        framer.next()


def test_a_checksum_is_three_digits_for_any_bytes_of_any_length():
    for byte in (0, 1, 127, 128, 255):
        for size in range(1_100):
            assert trailer(bytes([byte]) * size) == b"10=%03d\x01" % (byte * size % 256)


def test_endless_noise_takes_no_memory():
    framer, noise = Framer(1_000), random.Random(1).randbytes(20_000) + b"8=FIX.4.4\x019=900\x0135=D\x01"
    tracemalloc.start()
    try:
        for _ in range(200):
            framer.feed(noise)
            assert frames(framer) == []
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("seed", SEEDS)
async def test_whatever_a_member_sends_ours_is_well_formed_and_others_go_on(rig, version, seed):
    rng, other, client = random.Random(seed), await rig.logon("EAM2"), await rig.logon()
    with capture_logs() as lines:
        for _ in range(300):
            if not rig.session.logged_on:
                client = await rig.logon(extra="141=Y|")
            msg_type, body = rng.choice(BODIES)
            header = HEADER.replace(
                "34=2", f"34={rig.session.store.next_in + rng.choice([0] * 9 + [-1, 1, 3])}"
            )
            data = bytearray(frame(f"35={msg_type}|" + mutate(rng, header + body), version))
            if rng.random() < 0.1:
                data[rng.randrange(len(data))] = rng.randrange(256)
            for reply in await client.say(bytes(data)):
                assert all(value for _, value in reply.pairs), reply
    assert len(rig.recent()) == 100
    assert [line for line in lines if line["log_level"] == "error"] == []
    assert len(rig.app.messages) > 10
    assert await other.in_step()
