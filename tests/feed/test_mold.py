"""MoldUDP64's parsers under fuzzing, and recovery over a network that loses, repeats and reorders."""

import random
from typing import Literal, get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exchange import terms
from pimex._feed import reassembly
from pimex._feed.decoding import decode_block, decode_json
from pimex._feed.reassembly import Reassembler
from pimex._wire import layouts
from pimex._wire.mold import (
    HEADER,
    MAX_PACKET_BYTES,
    MESSAGES_PER_PACKET,
    frame,
    parse_packet,
    parse_request,
)

ONE, TWO = b"SESSION001", b"SESSION002"
fuzz = settings(derandomize=True, deadline=None, max_examples=150, database=None)
headers = st.builds(
    HEADER.pack,
    st.sampled_from([ONE, TWO]),
    st.integers(0, 120) | st.integers(0, 2**64 - 1),
    st.integers(0, 3) | st.integers(0, 0xFFFF),
)
datagrams = st.binary(max_size=80) | headers | st.builds(bytes.__add__, headers, st.binary(max_size=9))


def block(seq):
    return b"\x00\x04" + seq.to_bytes(4)


def packet(first, count, session=ONE):
    return frame(session, first, [block(seq) for seq in range(first, first + count)])


def drain(receiver):
    return [seq for seq, _ in iter(receiver.take, None)]


def asked(receiver, now=0):
    return [HEADER.unpack(request)[1:] for request in receiver.requests(now)]


def test_every_word_has_its_own_code_and_a_full_packet_fits():
    tables = (
        (layouts.MECHANISMS, Literal[terms.Mechanism, terms.SpreadMechanism]),
        (layouts.STATUSES, terms.Status),
        (layouts.SIDES, terms.Side),
    )
    for codes, words in tables:
        assert set(codes) == set(get_args(words)) and len(set(codes.values())) == len(codes)
    sizes = [
        each.size for each in (layouts.DIRECTORY, layouts.STATUS, layouts.BBO, layouts.TRADE, layouts.AUCTION)
    ]
    assert [size - 2 for size in sizes] == [47, 31, 46, 47, 57]
    longest = max(layout.size for _, layout, _ in layouts.MESSAGES.values())
    assert HEADER.size + MESSAGES_PER_PACKET * longest <= MAX_PACKET_BYTES


@fuzz
@given(datagrams)
def test_a_request_is_only_ever_for_one_packet_of_what_was_sent(datagram):
    wanted = parse_request(datagram, ONE, 100)
    if wanted:
        session, first, count = HEADER.unpack(datagram)
        assert (session, first) == (ONE, wanted.start)
        assert first >= 1 and wanted.stop <= 100 and len(wanted) <= min(count, MESSAGES_PER_PACKET)


@fuzz
@given(st.lists(datagrams, max_size=6))
def test_a_receiver_survives_any_datagrams(received):
    receiver = Reassembler(from_start=True)
    for datagram in received:
        if parsed := parse_packet(datagram):
            receiver.add(parsed)
            assert b"".join(parsed.blocks) == datagram[HEADER.size :]
        drain(receiver)
        assert len(receiver.requests(0)) <= 400


@fuzz
@given(st.sampled_from([b"R", b"S", b"Q", b"T", b"A", b"?"]), st.binary(max_size=70))
def test_any_payload_is_decoded_or_skipped(kind, rest):
    message = decode_block(7, b"\0\0" + kind + rest)
    assert message is None or message.seq == 7
    assert decode_json("pimex/XYZ/XYZ/trade", rest) is None


def test_only_what_is_missing_is_asked_for_and_not_again_too_soon():
    receiver = Reassembler(from_start=True)
    for datagram in (packet(1, 2), packet(5, 2), packet(40, 0)):
        receiver.add(parse_packet(datagram))
    assert drain(receiver) == [1, 2]
    assert asked(receiver) == [(3, 2), (7, 23), (30, 10)]
    assert asked(receiver, 0.1) == []
    receiver.add(parse_packet(packet(3, 2)))
    assert drain(receiver) == [3, 4, 5, 6]
    assert asked(receiver, 0.3) == [(7, 23), (30, 10)]


def test_a_late_joiner_may_begin_where_it_comes_in():
    receiver = Reassembler(from_start=False)
    receiver.add(parse_packet(packet(500, 2)))
    assert (drain(receiver), asked(receiver)) == ([500, 501], [])


def test_a_new_session_follows_what_is_left_of_the_old_one():
    receiver = Reassembler(from_start=False)
    for datagram in (packet(1, 1), packet(4, 1), HEADER.pack(ONE, 6, 0xFFFF), packet(2, 1, TWO)):
        receiver.add(parse_packet(datagram))
    assert (drain(receiver), receiver.lost, receiver.session) == ([1, 4], 3, TWO)
    receiver.add(parse_packet(packet(2, 2)))  # late, and of a session that is over
    assert (drain(receiver), asked(receiver)) == ([], [(1, 1)])


@pytest.mark.parametrize("seed", range(10))
def test_a_bad_network_and_a_small_buffer_lose_nothing(seed, monkeypatch):
    monkeypatch.setattr(reassembly, "MAX_HELD", 50)
    rng, receiver, total, got = random.Random(seed), Reassembler(from_start=True), 2_000, []
    wire = [packet(first, 10) for first in range(1, total + 1, 10)]
    for now in range(200):
        wire = [datagram for datagram in wire for _ in range(rng.choice((0, 1, 1, 2)))]
        rng.shuffle(wire)
        for datagram in wire:
            receiver.add(parse_packet(datagram))
        got += iter(receiver.take, None)
        wire = [packet(total + 1, 0), *(packet(first, count) for first, count in asked(receiver, now))]
    assert got == [(seq, block(seq)) for seq in range(1, total + 1)]
