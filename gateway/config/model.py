"""The configuration as the rest of the gateway sees it: checked, with secrets and paths resolved."""

from typing import Literal

from msgspec import Struct, field

from exchange.listing import Listing
from exchange.terms import Role


class FixConfig(Struct, frozen=True, kw_only=True):
    comp_id: str = "PIMEX"
    host: str = "127.0.0.1"
    port: int = 9878  # 0, here and for every listener, takes a free one
    tls_cert: str | None = None
    tls_key: str | None = None
    max_message_bytes: int = 1_048_576
    max_group_entries: int = 10_000
    logon_timeout_ms: int = 10_000
    max_pending_connections: int = 256
    max_backlog_bytes: int = 16_777_216
    max_clock_skew_ms: int = 120_000


class AdminConfig(Struct, frozen=True, kw_only=True):
    host: str = "127.0.0.1"
    port: int = 8080
    token: str = ""  # generated when the file has none
    token_generated: bool = False
    allowed_hosts: tuple[str, ...] = ()  # names for the Host check, besides loopback's
    faults: bool = False


class MqttConfig(Struct, frozen=True, kw_only=True):
    broker: str = "embedded"  # or "off", "mqtt://host:port", "mqtts://host:port"
    host: str = "127.0.0.1"  # of the embedded broker, like the port
    port: int = 1883
    username: str | None = None
    password: str | None = None
    tls_ca: str | None = None


class UdpConfig(Struct, frozen=True, kw_only=True):
    address: str = "127.0.0.1:30001"  # or "off"
    interface: str = "127.0.0.1"
    ttl: int = 1
    request_host: str = "127.0.0.1"
    request_port: int = 30002


class JournalConfig(Struct, frozen=True, kw_only=True):
    sync: Literal["always", "os"] = "always"
    segment_bytes: int = 67_108_864
    snapshot_bytes: int = 134_217_728  # of journal between snapshots
    url: str | None = None  # "nats://host:port", several with commas between
    name: str = "pimex"  # of the stream; a partition's name is added to it
    replicas: int = 3
    lease_ms: int = 2_000
    user: str | None = None
    password: str | None = None
    token: str | None = None
    credentials: str | None = None  # a .creds file
    tls_ca: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None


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
    seed: int | None = None  # of each day's draws; random if absent


class MemberConfig(Struct, frozen=True, kw_only=True):
    id: str
    role: Role
    firm: str  # its own id when the file has none
    password: str | None = None  # plain, or a hash from `pimex password`
    cancel_on_disconnect: bool = False
    auction_notices: bool = True
    reset_on_logon: bool = False
    allow_unknown_tags: bool = False
    max_rate: int | None = None  # application messages a second


class Partition(Struct, frozen=True, kw_only=True):
    name: str
    number: int  # its ids start at number * 10**12 + 1
    classes: tuple[str, ...]
    fix_address: str  # host:port, as members reach it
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
