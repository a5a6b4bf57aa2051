"""`pimex watch`."""

from typing import Annotated

import typer

from gateway.cli.options import ConfigFile, PartitionName


def watch(
    config: ConfigFile = None,
    partition: PartitionName = None,
    mqtt: Annotated[
        str | None, typer.Option(metavar="URL", help="The broker, as mqtt://host:port or host:port.")
    ] = None,
    udp: Annotated[bool, typer.Option("--udp", help="Watch the UDP feed instead of MQTT.")] = False,
    address: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="The UDP feed's group or address; implies --udp.")
    ] = None,
    requests: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Where to ask for lost UDP messages.")
    ] = None,
    interface: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Where to join a multicast group.")
    ] = None,
    format: Annotated[
        str, typer.Option(metavar="NAME", help="A channel's, such as nasdaq-top; implies --udp.")
    ] = "pimex",
    from_now: Annotated[bool, typer.Option("--from-now", help="Skip the UDP session so far.")] = False,
    option_class: Annotated[str | None, typer.Option("--class", metavar="CLASS", help="Only this.")] = None,
    series: Annotated[str | None, typer.Option(metavar="SYMBOL", help="Only this.")] = None,
    count: Annotated[int | None, typer.Option(metavar="N", min=1, help="Exit after N messages.")] = None,
) -> None:
    """Show market data: a live table on a terminal, a line for each message when piped.

    Addresses that are not given come from the configuration.
    """
    import asyncio

    from gateway.base.errors import UserError
    from gateway.cli import watcher
    from gateway.config.load import load_config
    from pimex.feed import FeedError

    udp = udp or bool(address or requests or interface or from_now or format != "pimex")
    if udp and mqtt:
        raise UserError("--mqtt cannot be given with the UDP options: watch one feed at a time")
    settings = load_config(config, partition)
    choice = watcher.Choice(settings, option_class, series)
    try:
        source = (
            watcher.udp_source(settings, address, requests, interface, from_now, format)
            if udp
            else watcher.mqtt_source(settings, mqtt, choice)
        )
        asyncio.run(watcher.watch(source, choice, count))
    except FeedError as error:
        raise UserError(str(error)) from None
    except KeyboardInterrupt:
        pass


def register(app: typer.Typer) -> None:
    app.command()(watch)
