from pathlib import Path

import pytest

from exchange.listing import ClassListing
from exchange.rulebooks.catalogue import RULEBOOKS
from gateway.base.errors import UserError
from gateway.config.load import load_config
from gateway.config.model import FixConfig
from gateway.config.passwords import hash_password
from tests.support.process import MEMBERS, ROOT, SERIES, XYZ

PLAIN = MEMBERS + XYZ
BARE_CLASS = MEMBERS + '[[classes]]\nsymbol = "XYZ"\n'
SECRET = "hunter2"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "my.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "my.toml")

    return load


def member(more):
    return f'{PLAIN}[[members]]\nid = "NEW"\n{more}\n'


def test_members_and_classes_are_enough(load):
    config = load(PLAIN)
    assert config.fix == FixConfig()
    assert config.listing.classes == (
        ClassListing("XYZ", "ise", (SERIES,), "LEAD", ("MM1", "MM2", "MM3", "MM4")),
    )
    assert config.members[0].firm == "LEAD"
    assert config.admin.token_generated and config.admin.token != load(PLAIN).admin.token


MISTAKES = [
    (PLAIN + "[fix]\nprot = 1", '[fix] prot: unknown key; did you mean "port"?'),
    (PLAIN + "[mqt]\nport = 1", 'mqt: unknown key; did you mean "mqtt"?'),
    ('comp_id = "UAT"\n' + PLAIN, "comp_id: unknown key; it belongs under [fix]"),
    (PLAIN + "host = 1", "XYZ host: unknown key; it belongs under [fix] or [admin] or [mqtt]"),
    (PLAIN + "pim_msec = 1", '[[classes]] XYZ pim_msec: unknown key; did you mean "pim_ms"?'),
    (PLAIN + '"a\\nb" = 1', "a\\nb: unknown key"),
    (PLAIN + '[fix]\nport = "80"', '[fix] port: must be a whole number from 0 to 65535, not the text "80"'),
    (PLAIN + "[fix]\nport = 70000", "[fix] port: must be a whole number from 0 to 65535, not 70000"),
    (PLAIN + "[fix]\nport = true", "[fix] port: must be a whole number"),
    (PLAIN + "[[fix]]\nport = 1", "fix: must be one table; start it with the line [fix]"),
    (PLAIN + '[fix]\nhost = "127.0.0.1:9"', "[fix] host: "),
    (PLAIN + "[fix]\nport = 8080", "[admin] port: port 8080 is also [fix] port"),
    (PLAIN + "[udp]\nrequest_port = 30001", "[udp] request_port: port 30001 is also [udp] address"),
    (PLAIN + '[fix]\nhost = "0.0.0.0"', "[[members]] LEAD password: missing"),
    (PLAIN + '[fix]\ntls_cert = "my.toml"', "[fix] tls_key: missing"),
    (PLAIN + '[fix]\ntls_cert = "my.toml"\ntls_key = "no.pem"', "[fix] tls_key: there is no file"),
    (PLAIN + '[mqtt]\nbroker = "http://x"', '[mqtt] broker: must be "embedded", "off"'),
    (PLAIN + '[udp]\naddress = "239.1.1.1"', "[udp] address: must be an IPv4 host and port"),
    (PLAIN + '[journal]\nsync = "never"', '[journal] sync: must be one of "always", "os"'),
    (PLAIN + '[journal]\nurl = "redis://x"', "[journal] url: must be"),
    (PLAIN + '[admin]\ntoken = ""', "[admin] token: is empty"),
    (PLAIN + '[schedule]\ntime_zone = "America/New York"', 'did you mean "America/New_York"?'),
    (PLAIN + '[schedule]\nopen = "09:30"', "[schedule] close: missing"),
    (PLAIN + '[schedule]\nopen = "9:30"\nclose = "4:00"', "close: must be later in the day than open"),
    (PLAIN + '[schedule]\nopen = "9:30"\nclose = "4pm"', 'close: "4pm" is not a time'),
    (PLAIN + '[schedule]\nholidays = ["12/25"]', "[schedule] holidays: "),
    (PLAIN + "[clock]\nmanual = true\nstart = 2030-01-07T09:30:00", "[clock] start: must be a time"),
    (member(""), '[[members]] NEW role: missing; add it, as one of "'),
    (member('role = "broker"'), "[[members]] NEW role: must be one of"),
    (member('role = "eam"\nmax_rate = 0'), "[[members]] NEW max_rate: must be a whole number"),
    (member('role = "eam"\npassword_env = "PIMEX_UNSET"'), "variable PIMEX_UNSET is not set"),
    (member('role = "eam"\npassword = "scrypt:15:8"'), "NEW password: the hash is damaged"),
    (MEMBERS + PLAIN, "[[members]] LEAD id: LEAD is listed twice"),
    (PLAIN.replace("EAM3", "EAM 3"), 'id: "EAM 3" is not a safe name'),
    (PLAIN.replace("EAM3", "PIMEX"), "the exchange's own [fix] comp_id"),
    (XYZ, "members: there is none"),
    (MEMBERS, "classes: there is none"),
    (PLAIN.replace("[[classes]]", "[classes]"), "start each with the line [[classes]]"),
    (PLAIN + XYZ, "[[classes]] XYZ symbol: XYZ is listed twice"),
    (PLAIN + XYZ.replace('"XYZ"', '"ABC"'), f"ABC series: {SERIES} is in class XYZ too"),
    (PLAIN.replace('"XYZ"', '"X/#"'), 'symbol: "X/#" is not a safe name'),
    (PLAIN.replace('"ise"', '"phlxx"'), 'rules: unknown rules "phlxx"; did you mean "phlx"?'),
    (PLAIN.replace('lead = "LEAD"', 'lead = "LAED"'), 'lead: "LAED" is not a member'),
    (PLAIN.replace('["MM1"', '["EAM1"'), 'quoters: EAM1 has the role "eam"'),
    (PLAIN.replace("350119", "351319"), 'series: "XYZ351319C00050000" is not an OSI symbol'),
    (PLAIN + "pim_ms = 0", "XYZ pim_ms: must be a whole number from 1 to"),
    (PLAIN + "max_quote_width = 0.005", "max_quote_width: price 0.005 is not in whole cents"),
    (PLAIN + "autoex_max = 5", "autoex_max: must be a whole number from 100 to 5000"),
    (BARE_CLASS, "XYZ series: missing"),
    (BARE_CLASS + "strikes = [50]", "XYZ expiries: missing"),
    (BARE_CLASS + "expiries = [2035-01-19]", "XYZ strikes: must be a list"),
    (BARE_CLASS + "expiries = [2035-01-19]\nstrikes = [-5]", 'strikes: "-5" is not a strike'),
    (BARE_CLASS + 'expiries = ["01/02/2035"]\nstrikes = [5]', 'expiries: the date "01/02/2035" is ambiguous'),
    (BARE_CLASS + "expiries = [2035-01-19]\nstrikes = {first=1, last=99999, step=0.001}", "over 2,000,000"),
    (BARE_CLASS + 'series_file = "no.csv"', "XYZ series_file: there is no file"),
    ("[fix]\ncomp_id = PIMEX\n", "comp_id: not valid TOML: Invalid value (at line 2, column 11); write key"),
    ("[fix]\ncomp_id = \u201cPIMEX\u201d\n", "straight quotes"),
    ('[fix]\ntls_cert = "C:\\Users"\n', "single quotes"),
    ("a = " + "[" * 5000, "nests too deeply"),
]


@pytest.mark.parametrize(("text", "expected"), MISTAKES, ids=[expected for _, expected in MISTAKES])
def test_a_mistake_is_one_line_with_the_file_the_key_and_the_fix(load, tmp_path, text, expected):
    with pytest.raises(UserError) as raised:
        load(text)
    message = str(raised.value)
    assert message.startswith(f"{tmp_path}/my.toml: ") and expected in message and "\n" not in message


def test_a_missing_file():
    with pytest.raises(UserError, match=r"no\.toml: cannot read it: No such file"):
        load_config(Path("no.toml"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_any_encoding_and_line_end_reads_the_same(load, encoding, newline):
    assert load(f"# Café\n{PLAIN}".replace("\n", newline), encoding).listing == load(PLAIN).listing


def test_a_code_page_is_not_guessed_for_a_password(load):
    with pytest.raises(UserError, match=r"password: .* save the file as UTF-8"):
        load(member('role = "eam"\npassword = "café"'), "cp1252")


def test_bare_prices_and_dates_stand_for_their_text(load):
    text = PLAIN.replace('"ise"', '"phlx"') + "max_quote_width = 1.15\nsmall_quotes_until = 2031-02-03\n"
    settings = load(text).listing.classes[0].settings
    assert settings == {"max_quote_width": "1.15", "small_quotes_until": "2031-02-03"}


def test_another_rulebooks_setting_is_only_noted(load):
    config = load(PLAIN + "counting_ms = 5\npim_ms = 7")
    assert config.listing.classes[0].settings == {"pim_ms": 7}
    assert config.notes == ('class XYZ: counting_ms has no effect under "ise" rules',)


@pytest.mark.parametrize(
    "source",
    [
        'series = ["XYZ   350119C00047500", "xyz350119p00047500", '
        '"XYZ350119C00050000", "XYZ350119P00050000"]',
        "expiries = [2035-01-19]\nstrikes = [47.5, 50]",
        'expiries = ["19 Jan 2035"]\nstrikes = ["47.50", "50"]',
        "expiries = [2035-01-19]\nstrikes = { first = 47.5, last = 51, step = 2.5 }",
        'series_file = "chain.csv"\nroots = ["XYZ"]',
    ],
)
def test_each_way_to_give_series(load, tmp_path, source):
    wanted = tuple(f"XYZ350119{right}{strike:08d}" for strike in (47_500, 50_000) for right in "CP")
    (tmp_path / "chain.csv").write_text("\n".join([*wanted, wanted[0], "ABC350119C00050000"]))
    assert load(BARE_CLASS + source).listing.classes[0].series == wanted


def test_an_amex_class_is_its_own_ticker(load):
    assert load(BARE_CLASS + 'rules = "amex"').listing.classes[0].series == ("XYZ",)


def test_a_schedule_is_put_in_one_form(load):
    text = '[schedule]\nopen = "9:30"\nclose = 16:00:00\ndays = ["Monday", "TUE"]\nholidays = [2030-12-25]'
    schedule = load(PLAIN + text).schedule
    assert (schedule.open, schedule.close) == ("09:30:00", "16:00:00")
    assert (schedule.days, schedule.holidays) == (("mon", "tue"), ("2030-12-25",))


def test_secrets_come_from_the_environment_or_a_url_and_are_never_shown(load, monkeypatch):
    monkeypatch.setenv("PIMEX_SECRET", SECRET)
    config = load(
        member('role = "eam"\npassword_env = "PIMEX_SECRET"')
        + f'[admin]\ntoken_env = "PIMEX_SECRET"\n[mqtt]\nbroker = "mqtts://me:{SECRET}@broker"\n'
        + f'[journal]\nurl = "nats://me:{SECRET}@a:1, nats://b"'
    )
    secrets = config.members[-1].password, config.admin.token, config.mqtt.password, config.journal.password
    assert secrets == (SECRET,) * 4
    assert (config.mqtt.broker, config.journal.url) == ("mqtts://broker:8883", "nats://a:1,nats://b:4222")
    assert SECRET not in repr(config)


@pytest.mark.parametrize(
    "line",
    [f"password = {SECRET}", f'password = ["{SECRET}"]', f'pasword = "{SECRET}"', f'password = "{SECRET}'],
)
def test_a_mistake_does_not_show_a_secret(load, line):
    with pytest.raises(UserError) as raised:
        load(member(f'role = "eam"\n{line}'))
    assert SECRET not in str(raised.value).partition("my.toml")[2]


def test_a_hashed_password_is_kept(load):
    hashed = hash_password(SECRET)
    assert load(member(f'role = "eam"\npassword = "{hashed}"')).members[-1].password == hashed


def test_the_built_in_configuration_has_the_four_markets():
    classes = load_config(None).listing.classes
    assert [listed.rules for listed in classes] == ["ise", "phlx", "amex", "nasdaq-ise"]
    assert SERIES in classes[0].series


@pytest.mark.parametrize("rules", ["ise", "phlx", "amex", "price-time"])
def test_a_ready_configuration_shows_the_real_defaults(rules):
    config = load_config(ROOT / "config" / f"{rules}.toml")
    [listed] = config.listing.classes
    defaults = RULEBOOKS[rules].settings_type()
    assert (listed.rules, config.notes) == (rules, ())
    assert listed.settings == {name: getattr(defaults, name) for name in listed.settings} != {}
