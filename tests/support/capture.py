"""Datagrams as a capture file, which needs no privilege to make."""

import struct

_RAW_IP = 101
_LOOPBACK = bytes([127, 0, 0, 1])


def write_pcap(path, datagrams, port):
    records = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65_535, _RAW_IP)]
    for datagram in datagrams:
        udp = struct.pack(">HHHH", 40_000, port, 8 + len(datagram), 0) + datagram
        packet = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(udp), 0, 0, 64, 17, 0) + _LOOPBACK * 2 + udp
        records.append(struct.pack("<IIII", 0, 0, len(packet), len(packet)) + packet)
    path.write_bytes(b"".join(records))
