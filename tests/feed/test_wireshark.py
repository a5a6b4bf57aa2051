"""The dissector of our own UDP feed, in tshark."""

import subprocess
from xml.etree import ElementTree

from pimex._wire import layouts
from pimex._wire.mold import END_OF_SESSION, HEADER, frame, gone_block
from tests.support.capture import write_pcap
from tests.support.market import SERIES, START
from tests.support.parts import need_program
from tests.support.process import run_pimex

SESSION = b"0012345678"
NAME = SERIES.encode().ljust(21)
AUCTION = "event=start auction_id=7 mechanism=pim side=sell price={} size=100 deadline=15:00:00.100000000"
SAMPLES = {
    b"R": ((b"XYZ".ljust(16), b"O"), "class=XYZ status=open"),
    b"S": ((b"H",), "status=halted"),
    b"Q": ((205, 2**32 - 1, 99_999_999, 3), "bid=2.05 bid_size=4294967295 ask=999999.99 ask_size=3"),
    b"T": ((9 * 10**15 + 1, 5, 4, b"Q"), "trade_id=9000000000000001 price=0.05 size=4 mechanism=qcc"),
    b"A": ((b"S", 7, b"P", b"S", 200, 100, START + 10**8), AUCTION.format("2.00")),
    b"X": ((1, 210, 4, b"A"), "trade_id=1 price=2.10 size=4 correction=adjust"),
    b"L": ((2, 3, -2, NAME), f"leg=2 legs=3 ratio=-2 leg_series={SERIES}"),
    b"D": ((), ""),
    b"B": ((-20, 10, layouts.NO_NET_PRICE, 0), "bid=-0.20 bid_size=10 ask=none ask_size=0"),
    b"I": ((-120, 1, 0, 2), "bid=-1.20 bid_size=1 ask=0.00 ask_size=2"),
    b"Y": ((3, -5, 4, b"L"), "trade_id=3 price=-0.05 size=4 mechanism=legging"),
    b"U": ((b"S", 7, b"P", b"S", -7, 100, START + 10**8), AUCTION.format("-0.07")),
}


def shown(field):
    name, value = field.get("name").removeprefix("pimex."), field.get("show")
    return f"{name}={value.split()[3] if name in ('time', 'deadline') else value}"


def test_tshark_reads_every_message_and_survives_a_bad_one(tmp_path):
    tshark = need_program("tshark")
    assert run_pimex("dictionary", "--wireshark", "-o", tmp_path / "pimex.lua").returncode == 0
    blocks, expected = [], []
    for seq, (kind, (name, layout, _)) in enumerate(layouts.MESSAGES.items(), 1):
        values, words = SAMPLES[kind]
        blocks.append(layout.pack(layout.size - 2, kind, START + 123, NAME, *values))
        expected.append(f"seq={seq} type={name} time=15:00:00.000000123 series={SERIES} {words}".strip())
    datagrams = [
        frame(SESSION, 1, blocks),
        HEADER.pack(SESSION, 13, 0),
        frame(SESSION, 13, [gone_block(20), b"\0\3T\0\0", blocks[0][:-5]]),
        HEADER.pack(SESSION, 16, END_OF_SESSION),
        b"short",
    ]
    write_pcap(tmp_path / "feed.pcap", datagrams, 31_234)
    options = "-X", "lua_script:pimex.lua", "-d", "udp.port==31234,pimex", "-r", "feed.pcap", "-T", "pdml"
    ran = subprocess.run([tshark, *options], cwd=tmp_path, env={"TZ": "UTC"}, capture_output=True, timeout=60)
    assert ran.returncode == 0 and b"Lua Error" not in ran.stdout + ran.stderr, ran.stderr
    packets = ElementTree.fromstring(ran.stdout).findall("packet/proto[@name='pimex']")
    messages = [" ".join(map(shown, each)) for packet in packets for each in packet if len(each)]
    assert messages == [*expected, "seq=13 type=unknown", "seq=14 type=trade"]
    assert [shown(packet.find("field[@name='pimex.count']")) for packet in packets] == [
        f"count={count}" for count in (12, 0, 3, END_OF_SESSION)
    ]
