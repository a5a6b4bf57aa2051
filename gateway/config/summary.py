"""A configuration in words, with no secret in them."""

from collections.abc import Iterator
from datetime import date

from exchange.instruments import parse_instrument
from exchange.listing import ClassListing
from gateway.config.expiry import expiry_warnings
from gateway.config.model import Config, MemberConfig
from pimex._wire.addresses import join_address


def describe_counts(views: list[Config], today: date) -> Iterator[str]:
    """What a reader needs before a list of series that may run to thousands of lines."""
    listings = (listed for view in views for listed in view.listing.classes)
    classes = {listed.symbol: list(map(parse_instrument, listed.series)) for listed in listings}
    series = sum(map(len, classes.values()))
    expired = sum(each.expiry < today for instruments in classes.values() for each in instruments)
    yield (
        f"{len(classes)} {'class' if len(classes) == 1 else 'classes'}, {series} series"
        + (f" ({expired} expired)" if expired else "")
        + f" and {len(views[0].members)} {'member' if len(views[0].members) == 1 else 'members'} on {today}"
        + (", when the clock starts" if views[0].clock.start else "")
    )
    yield from (f"warning: {warning}" for warning in expiry_warnings(classes, today))
    yield ""


def describe_site(config: Config, today: date) -> Iterator[str]:
    """What one process serves."""
    fix, udp, mqtt, journal = config.fix, config.udp, config.mqtt, config.journal
    if config.partition:
        yield f"partition {config.partition.name}, with ids from {config.listing.first_id}"
    yield f"fix      {join_address(fix.host, fix.port)} as {fix.comp_id}" + (", TLS" if fix.tls_cert else "")
    yield f"http     {join_address(config.admin.host, config.admin.port)}"
    embedded = f"{join_address(mqtt.host, mqtt.port)}, embedded"
    yield "mqtt     " + (embedded if mqtt.broker == "embedded" else mqtt.broker)
    requests = f", requests on {udp.request_host}:{udp.request_port}" if udp.address != "off" else ""
    yield f"udp      {udp.address}{requests}"
    for channel in udp.channels:
        yield f"         {channel.format} to {channel.address}, requests on port {channel.request_port}"
    yield "journal  " + (journal.url or f"local, sync {journal.sync}")
    if config.schedule.open:
        zone = config.schedule.time_zone or "local time"
        yield f"hours    {config.schedule.open} to {config.schedule.close} {zone}"
    for listed in config.listing.classes:
        yield ""
        yield from _describe_class(listed, today)
    yield ""
    yield from (f"note: {note}" for note in config.notes)


def describe_members(config: Config) -> Iterator[str]:
    yield f"{len(config.members)} members"
    width = max(len(member.id) for member in config.members)
    for member in config.members:
        yield f"  {member.id:{width}}  {member.role:12}  {', '.join(_options(member))}".rstrip()


def _describe_class(listed: ClassListing, today: date) -> Iterator[str]:
    expired = {symbol for symbol in listed.series if parse_instrument(symbol).expiry < today}
    counts = f"{len(listed.series)} series" + (f", {len(expired)} expired" if expired else "")
    yield f'class {listed.symbol}: "{listed.rules}" rules, {counts}'
    yield f"  lead {listed.lead or 'none'}; quoters {', '.join(listed.quoters) or 'none'}"
    for name, value in listed.settings.items():
        yield f"  {name} = {str(value).lower() if isinstance(value, bool) else value}"
    for symbol in listed.series:
        yield f"    {symbol}" + ("  (expired)" if symbol in expired else "")


def _options(member: MemberConfig) -> Iterator[str]:
    if member.firm != member.id:
        yield f"firm {member.firm}"
    if member.password:
        yield "has a password"
    if member.max_rate:
        yield f"at most {member.max_rate} messages a second"
    if not member.auction_notices:
        yield "no auction notices"
    for name in ("cancel_on_disconnect", "reset_on_logon", "allow_unknown_tags"):
        if getattr(member, name):
            yield name
