"""Addresses as text: "host:port", with an IPv6 host in brackets."""

from typing import Final

_LOOPBACK_FOR: Final = {"0.0.0.0": "127.0.0.1", "::": "::1"}

WILDCARDS: Final = tuple(_LOOPBACK_FOR)


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def split_address(address: str) -> tuple[str, int]:
    """Raises ValueError."""
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65_535:
        raise ValueError(f'an address is "host:port", not {address!r}')
    return host.strip("[]"), int(port)


def local_address(host: str, port: int) -> str:
    """Where this machine reaches a listener that is bound there."""
    return join_address(_LOOPBACK_FOR.get(host, host), port)
