"""The session layer with the whole exchange behind it, from outside."""

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.config.passwords import hash_password
from gateway.fix.dialect.quickfix_xml import quickfix_xml
from tests.support import quickfix_client
from tests.support.parts import eventually, need_module
from tests.support.process import MEMBERS, SERIES, XYZ, Served, config_text
from tests.support.quickfix_client import QuickFix, validate
from tests.support.wire import timestamp

SECRET = "open-sesame"


def series_for(strike):
    return f"XYZ350119C{strike:05d}000"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    members = MEMBERS + "".join(f'[[members]]\nid = "M{n}"\nrole = "eam"\n' for n in range(40))
    members += f'[[members]]\nid = "SAFE"\nrole = "eam"\npassword = "{hash_password(SECRET)}"\n'
    listed = ", ".join(f'"{series_for(strike)}"' for strike in range(1, 41))
    classes = XYZ.replace(f'"{SERIES}"', listed) + 'ticks = "penny-all"\n'
    text = config_text(members, classes, fix={"max_backlog_bytes": 100_000}, clock={"manual": True})
    with Served(tmp_path_factory.mktemp("served"), text) as exchange:
        exchange.unused = iter(range(40))
        yield exchange


@pytest.fixture
def fresh(served):
    """Gives a member and a series that no other test has."""

    def take():
        number = next(served.unused)
        return f"M{number}", series_for(number + 1)

    return take


def test_every_session_message_and_reject_passes_stock_quickfix(served, fresh, version):
    member, series = fresh()
    wire = served.connect(member, version)
    sent = wire.ask("A", "98=0|108=30|141=Y") + wire.order("a", "buy", 1, "1.00", series)
    order = f"11=b|55={series}|54=1|40=1|"
    faults = [
        "0=x",
        "-1=x",
        "112=x",
        "58=",
        "21=4",
        "38=x",
        "40=1",
        "50=x",
        "78=1|80=1",
        "78=2|79=x",
        "10=000",
    ]
    for fault in faults:
        sent += wire.ask("D", order + fault)
    sent += wire.ask("D") + wire.ask("*") + wire.ask("E") + wire.ask("2", "7=1|16=0")
    wire.send("0", seq=wire.seq + 1)
    wire.member = "STRANGER"
    wire.send("0")
    sent += [wire.receive() for _ in range(3)]
    for message in sent:
        validate(message)
    assert {message[35] for message in sent} == set("A8345j2")
    newer = {"13", "14", "15", "16"} if version == "FIX.4.4" else set()
    assert {message[373] for message in sent if 373 in message} == {*"0124569", "11", *newer}


def test_quickfix_trades_with_our_dictionary(served, fresh, version, tmp_path, monkeypatch):
    member, series = fresh()
    quickfix_client.need_module("quickfix")
    (tmp_path / "ours.xml").write_text(quickfix_xml(version))
    monkeypatch.setattr(quickfix_client, "dictionary_path", lambda _: tmp_path / "ours.xml")
    maker = "MM1" if version == "FIX.4.2" else "MM2"
    entries = [{299: "e", 55: series, 133: "1.10", 135: 5}, {299: "bad", 55: "NONE", 133: "1.10", 135: 5}]
    with QuickFix(tmp_path, served.address("fix"), {member: version, maker: version}) as client:
        (ack,) = client.ask(maker, "i", {117: "q", 296: [{302: 1, 295: entries}]})
        reports = client.ask(member, "D", {11: "a", 55: series, 54: 1, 38: 2, 40: 1, 204: 0, 60: timestamp()})
    assert ack.pick(35, 299) == ("b", "bad")
    assert reports[-1].pick(39, 31, 32) == ("2", "1.10", "2")


def test_prices_that_floats_cannot_hold_are_on_tick_and_echoed_exactly(served, fresh, version):
    member, series = fresh()
    wire = served.logon(member, version)
    for price in ("0.07", "1.15", "4.35"):
        assert [each.pick(150, 44) for each in wire.order(price, "buy", 1, price, series)] == [("0", price)]


def test_nothing_is_booked_from_a_message_with_a_bad_group(served, fresh):
    _, series = fresh()
    wire, entry = served.logon("MM3"), f"55={series}|132=1.00|134=5|"
    for entries in (f"295=2|299=a|{entry}{entry}", f"295=2|299=a|{entry}"):
        assert [each[35] for each in wire.ask("i", f"117=q|296=1|302=1|{entries}")] == ["3"]
    assert served.http("GET", f"/api/series/{series}")[1]["bid"] is None


def test_resting_orders_outlive_a_reset_and_a_fill_while_away_comes_by_resend(served, fresh, version):
    (member, series), (other, _) = fresh(), fresh()
    wire = served.logon(member, version)
    wire.order("rests", "buy", 5, "1.00", series)
    wire.logout()
    afresh = served.connect(member, version).logon("141=Y")
    afresh.logout()
    served.logon(other).order("hits", "sell", 5, "1.00", series)
    resent = served.logon(member, version, afresh.seq).ask("2", "7=1|16=0")
    assert [each.pick(34, 11, 32) for each in resent if each[35] == "8"] == [("3", "rests", "5")]


def test_a_member_can_reconnect_at_once_hundreds_of_times(served, fresh):
    member, _ = fresh()
    for seq in range(1, 201):
        served.connect(member, seq=seq).logon(heartbeat=1).close()


def test_a_member_that_stops_reading_is_dropped_and_gets_its_fills_by_resend(served, fresh):
    (member, series), (other, _) = fresh(), fresh()
    slow, busy = served.logon(member), served.logon(other)
    slow.order("rests", "buy", 3, "1.00", series)
    slow.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65_536)

    def fill_the_kernels_buffers():
        for _ in range(2_000):
            slow.send("1", f"112={'x' * 50_000}")

    with ThreadPoolExecutor() as threads:
        flood = threads.submit(fill_the_kernels_buffers)
        fills = [busy.order(f"s{n}", "sell", 1, "1.00", series)[-1][39] for n in range(3)]
    assert isinstance(flood.exception(), ConnectionError)
    assert fills == ["2"] * 3
    eventually(lambda: "max_backlog_bytes" in served.log.read_text())
    back = served.logon(member, seq=slow.seq)
    assert back.receive()[35] == "2"
    back.send("4", f"36={back.seq}", seq=0)
    assert [each[14] for each in back.ask("2", "7=3|16=0") if each[35] == "8"] == ["1", "2", "3"]


def test_a_hashed_password_works_and_reaches_no_file(served):
    wrong = served.connect("SAFE")
    wrong.send("A", f"98=0|108=30|554={SECRET}!")
    assert (wrong.receive()[58], wrong.receive()) == ("wrong or missing password", None)
    served.connect("SAFE").logon(f"554={SECRET}").drain()
    for path in [served.log, *served.data_dir.rglob("*")]:
        assert path.is_dir() or SECRET.encode() not in path.read_bytes()


def test_after_a_kill_both_numbers_continue_and_a_stop_sends_logout(tmp_path):
    with Served(tmp_path) as served:
        wire = served.logon("EAM1", "FIX.4.2")
        reports = wire.order("a", "buy", 1, "1.00", SERIES) + wire.order("b", "sell", 1, "1.00", SERIES)
        served.kill()
        back = served.start().connect("EAM1", "FIX.4.2", wire.seq)
        assert [each.pick(35, 34) for each in back.ask("A", "98=0|108=30")] == [("A", "8")]
        resent = [each for each in back.ask("2", "7=1|16=0") if each[35] == "8"]
        assert [each.pick(34, 17, 122) for each in resent] == [each.pick(34, 17, 52) for each in reports]
        served.process.terminate()
        assert back.receive().pick(35, 58) == ("5", "the exchange is stopping")
        assert served.process.wait(30) == 0


REQUESTS = {
    "D": "11=ID|21=1|55=SERIES|54=1|38=1|40=2|44=0.50|59=0|204=1",
    "G": "11=ID|41=D0|55=SERIES|54=1|38=2|40=2|44=0.50",
    "H": "11=D0|55=SERIES|54=1",
    "F": "11=ID|41=D0|55=SERIES|54=1",
    "q": "11=ID|530=1|55=SERIES",
    "i": "117=ID|296=1|302=1|311=XYZ|304=1|295=1|299=e|55=SERIES|132=0.50|134=1",
    "S": "117=ID|55=SERIES|132=0.50|134=1",
    "Z": "117=ID|298=1|295=1|55=SERIES",
    "s": "548=ID|549=1|550=0|552=2|54=1|11=ID|38=1|54=2|11=cID|38=1|204=1|55=SERIES|40=2|44=0.60",
    "V": "262=ID|263=0|264=0|267=1|269=0|146=1|55=SERIES",
    "x": "320=ID|559=0|55=SERIES",
    "c": "320=ID|321=3|55=SERIES",
}


def test_the_table_requires_every_field_that_the_application_cannot_do_without(served, fresh, version):
    need_module("quickfix")  # now, since a skip halfway would leave MM4 logged on
    member, series = fresh()
    for wire in (served.logon(member, version), served.connect("MM4", version).logon("141=Y")):
        for msg_type, body in REQUESTS.items():
            fields = body.replace("SERIES", series).split("|")
            for left_out in range(len(fields) + 1):
                kept = "|".join(
                    fields[:-left_out] + fields[len(fields) - left_out + 1 :] if left_out else fields
                )
                for answer in wire.ask(msg_type, kept.replace("ID", f"{msg_type}{left_out}")):
                    assert "the exchange failed" not in answer.get(58, ""), (msg_type, kept)
                    validate(answer)
        wire.logout()
