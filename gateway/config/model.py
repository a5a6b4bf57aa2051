"""The configuration as the rest of the gateway sees it: checked, with secrets and paths resolved."""

from typing import Annotated, Final, Literal

from msgspec import Meta, Struct, field, structs

from exchange.listing import Listing
from exchange.terms import MAX_LIVE_ORDERS, Role
from pimex._wire.nasdaq import Format

SECRETS: Final = ("password", "token")

Port = Annotated[int, Meta(ge=0, le=65_535)]
Limit = Annotated[int, Meta(ge=1, le=2**40)]


class _WithSecrets(Struct, frozen=True, kw_only=True):
    """Keeps its secrets out of logs and tracebacks."""

    def __rich_repr__(self) -> list[tuple[str, object]]:
        values = ((name, getattr(self, name)) for name in self.__struct_fields__)
        return [(name, "***" if value and name in SECRETS else value) for name, value in values]

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self.__rich_repr__())
        return f"{type(self).__name__}({fields})"


class FixConfig(Struct, frozen=True, kw_only=True):
    comp_id: str = "PIMEX"
    host: str = "127.0.0.1"
    port: Port = 9878  # 0, here and for every listener, takes a free one
    tls_cert: str | None = None
    tls_key: str | None = None
    max_message_bytes: Limit = 1_048_576
    max_group_entries: Limit = 10_000
    logon_timeout_ms: Limit = 10_000
    max_pending_connections: Limit = 256
    max_backlog_bytes: Limit = 16_777_216
    max_clock_skew_ms: Limit = 120_000
    message_log: bool = True
    message_log_bytes: Annotated[int, Meta(ge=2**20, le=2**36)] = 268_435_456


class AdminConfig(_WithSecrets, frozen=True, kw_only=True):
    host: str = "127.0.0.1"
    port: Port = 8080
    token: str = ""  # generated when the file has none
    token_generated: bool = False
    allowed_hosts: tuple[str, ...] = ()  # names for the Host check, besides loopback's
    faults: bool = False


class MqttConfig(_WithSecrets, frozen=True, kw_only=True):
    broker: str = "embedded"  # or "off", "mqtt://host:port", "mqtts://host:port"
    host: str = "127.0.0.1"  # of the embedded broker, like the port
    port: Port = 1883
    username: str | None = None
    password: str | None = None
    tls_ca: str | None = None


class ChannelConfig(Struct, frozen=True, kw_only=True):
    """One of Nasdaq's feeds. It shares the rest of [udp]."""

    format: Format
    address: str
    request_port: Port


class UdpConfig(Struct, frozen=True, kw_only=True):
    address: str = "127.0.0.1:30001"  # or "off"
    interface: str = "127.0.0.1"
    ttl: Annotated[int, Meta(ge=0, le=255)] = 1
    request_host: str = "127.0.0.1"
    request_port: Port = 30002
    channels: tuple[ChannelConfig, ...] = ()

    def of_channel(self, channel: ChannelConfig) -> "UdpConfig":
        return structs.replace(self, address=channel.address, request_port=channel.request_port)


class JournalConfig(_WithSecrets, frozen=True, kw_only=True):
    sync: Literal["always", "os"] = "always"
    segment_bytes: Limit = 67_108_864
    snapshot_bytes: Limit = 67_108_864  # of journal between snapshots, before compression
    url: str | None = None  # "nats://host:port", several with commas between
    name: str = "pimex"  # of the stream; a partition's name is added to it
    replicas: Annotated[int, Meta(ge=1, le=5)] = 3
    lease_ms: Annotated[int, Meta(ge=200, le=60_000)] = 2_000
    user: str | None = None
    password: str | None = None
    token: str | None = None
    credentials: str | None = None  # a .creds file
    tls_ca: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None
    keep_days: Annotated[int, Meta(ge=1, le=36_500)] | None = None  # before the latest; all if absent


class ScheduleConfig(Struct, frozen=True, kw_only=True):
    """Times are "HH:MM:SS". With no `open` and `close`, only the date changes, at midnight."""

    time_zone: str | None = None  # an IANA name; the machine's own if absent
    pre_open: str | None = None
    open: str | None = None
    close: str | None = None
    days: tuple[str, ...] = ("mon", "tue", "wed", "thu", "fri")
    holidays: tuple[str, ...] = ()  # ISO dates


class ClockConfig(Struct, frozen=True, kw_only=True):
    manual: bool = False
    start: str | None = None  # of a manual clock: ISO date and time with an offset; now if absent
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1)] | None = None  # of each day's draws; random if absent


class MemberConfig(_WithSecrets, frozen=True, kw_only=True):
    id: str
    role: Role
    firm: str  # its own id when the file has none
    password: str | None = None  # plain, or a hash from `pimex password`
    dialect: Literal["pimex", "nasdaq"] = "pimex"
    cancel_on_disconnect: bool = False
    auction_notices: bool = True
    reset_on_logon: bool = False
    allow_unknown_tags: bool = False
    max_rate: Limit | None = None  # application messages a second
    max_live_orders: Limit = MAX_LIVE_ORDERS


class Partition(Struct, frozen=True, kw_only=True):
    name: str
    number: int  # its ids start at number * 10**12 + 1
    classes: tuple[str, ...]
    admin_urls: tuple[str, ...]  # its primary's and its standbys'


class Config(Struct, frozen=True, kw_only=True):
    """One process's view: with partitions, the listeners and `listing` are those of `partition`."""

    members: tuple[MemberConfig, ...]
    listing: Listing
    source: str = "the built-in configuration"
    fix: FixConfig = field(default_factory=FixConfig)
    admin: AdminConfig = field(default_factory=AdminConfig)
    mqtt: MqttConfig = field(default_factory=MqttConfig)
    udp: UdpConfig = field(default_factory=UdpConfig)
    journal: JournalConfig = field(default_factory=JournalConfig)
    schedule: ScheduleConfig = field(default_factory=ScheduleConfig)
    clock: ClockConfig = field(default_factory=ClockConfig)
    partitions: tuple[Partition, ...] = ()
    partition: Partition | None = None
    notes: tuple[str, ...] = ()  # what is allowed but may not be meant, for `pimex check`


def tables_with(key: str) -> list[str]:
    """The headings of the tables that have this key."""
    shapes = {
        f"[{each.name}]": each.type for each in structs.fields(Config) if each.default_factory is each.type
    }
    shapes["[[members]]"] = MemberConfig
    return [heading for heading, shape in shapes.items() if key in shape.__struct_fields__]
