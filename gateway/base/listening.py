"""A listening TCP socket, or a clear reason why there can be none."""

import socket

from gateway.base.errors import UserError
from pimex._wire.addresses import join_address

_BACKLOG = 1_024


def listen(protocol: str, host: str, port: int, remedy: str) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise UserError(
            f"cannot listen for {protocol} on {join_address(host, port)}: {cause}; {remedy}"
        ) from None
