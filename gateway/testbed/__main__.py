"""A private exchange's process: any configuration, moved to free ports, until stdin ends."""

import socket
import sys
from pathlib import Path

import msgspec
from msgspec.structs import replace

from gateway import service
from gateway.client.tether import until_parent_ends
from gateway.config.load import load_config
from gateway.config.model import AdminConfig, Config, JournalConfig, MqttConfig, UdpConfig
from gateway.errors import Stopped, UserError
from gateway.logs import configure_logs


class Request(msgspec.Struct):
    """The first line of stdin."""

    config: str | None
    data_dir: str
    token: str
    manual_clock: bool
    mqtt: bool
    udp: bool


def private(config: Config, request: Request) -> Config:
    """Keeps the market and its members, and replaces all that could touch another exchange."""
    seed = config.clock.seed
    return replace(
        config,
        fix=replace(config.fix, host="127.0.0.1", port=0, tls_cert=None, tls_key=None),
        admin=AdminConfig(port=0, token=request.token, faults=True),
        mqtt=MqttConfig(broker="embedded" if request.mqtt else "off", port=0),
        udp=UdpConfig(address=_free_udp_address() if request.udp else "off", request_port=0),
        journal=JournalConfig(sync="os"),
        clock=replace(config.clock, manual=request.manual_clock, seed=1 if seed is None else seed),
    )


def _free_udp_address() -> str:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


def main() -> None:
    configure_logs()
    request = msgspec.json.decode(sys.stdin.buffer.readline(), type=Request)
    try:
        config = private(load_config(Path(request.config) if request.config else None), request)
        print(config.fix.comp_id, flush=True)
        service.run_loop(service.serve(config, Path(request.data_dir), lambda _: until_parent_ends()))
    except (UserError, Stopped) as error:
        sys.exit(f"pimex: {error}")


if __name__ == "__main__":
    main()
