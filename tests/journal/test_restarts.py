"""What a member and an operator see of a restart, from outside."""

import re

from tests.journal.samples import batch_records, contents, flip, segments
from tests.support.process import MEMBERS, SERIES, XYZ, Served, config_text, run_pimex
from tests.support.wire import timestamp

PUT = "XYZ350119P00047500"


def config_at(time, members=MEMBERS, classes=XYZ):
    clock = {"manual": True, "start": f"2030-01-{time}Z"}
    return config_text(members, classes, clock=clock, schedule={"time_zone": "UTC"})


def top(served, series=SERIES):
    _, shown = served.http("GET", f"/api/series/{series}")
    return shown["bid"], shown["bid_size"], shown["ask"], shown["ask_size"]


def reports(wire, *tags):
    """All since its first message, by resend."""
    return [message.pick(*tags) for message in wire.ask("2", "7=1|16=0") if message[35] == "8"]


def refused_start(served):
    before = contents(served.data_dir)
    result = run_pimex("serve", "--config", served.config, "--data-dir", served.data_dir)
    assert (result.returncode, result.stdout) == (2, "")
    assert "Traceback" not in result.stderr
    assert contents(served.data_dir) == before
    return result.stderr.splitlines()[-1]


def test_quotes_are_pulled_and_an_overdue_auction_concludes_once(tmp_path):
    with Served(tmp_path, config_at("07T15:00:00")) as served:
        makers = [served.logon(name) for name in ("LEAD", "MM1", "MM2")]
        for maker in makers:
            maker.ask("S", f"117=q|55={SERIES}|132=2.00|133=2.20|134=10|135=10")
        broker = served.logon("EAM1")
        sides = "552=2|54=1|11=agency|38=50|204=0|54=2|11=contra|38=50|204=1"
        broker.ask("s", f"548=x|549=1|550=0|{sides}|55={SERIES}|60={timestamp()}|40=2|44=2.10")
        # It would better the cross, had it outlived its connection.
        makers[0].ask("S", f"117=q2|55={SERIES}|132=2.00|133=2.05|134=10|135=10")
        assert top(served) == ("2.00", 30, "2.05", 10)
        served.kill()

    for time in ("07T15:01:00", "07T15:02:00"):
        with Served(tmp_path, config_at(time)) as served:
            assert top(served) == (None, 0, None, 0)
            broker = served.logon("EAM1", seq=broker.seq)
            filled = {"agency": 0, "contra": 0}
            for client_id, status, size, price in reports(broker, 11, 150, 32, 31):
                if status != "0":
                    assert (status, price) == ("F", "2.10")
                    filled[client_id] += int(size)
            assert filled == {"agency": 50, "contra": 50}


def test_the_listing_can_grow_but_cannot_orphan_an_order(tmp_path):
    with Served(tmp_path, config_at("07T15:00:00")) as served:
        served.logon("EAM3").order("kept", "buy", 5, "2.00", SERIES)
        assert served.stop() == 0

    without_series = config_at("07T15:00:01", classes=XYZ.replace(SERIES, PUT))
    without_member = config_at("07T15:00:01", MEMBERS.replace("EAM3", "EAM4"))
    for text, reason in ((without_series, f"{SERIES} is no longer listed"), (without_member, "member EAM3")):
        line = refused_start(Served(tmp_path, text))
        assert reason in line
        assert "would orphan live orders, such as 'kept' of EAM3" in line

    members = MEMBERS + '[[members]]\nid = "NEW"\nrole = "eam"\n'
    with Served(
        tmp_path, config_at("07T15:00:01", members, XYZ.replace(SERIES, f'{SERIES}", "{PUT}'))
    ) as served:
        newcomer = served.logon("NEW")
        assert [report[150] for report in newcomer.order("a", "sell", 5, "2.00", SERIES)] == ["0", "F"]
        assert [report[150] for report in newcomer.order("b", "sell", 7, "3.00", PUT)] == ["0"]
        assert top(served, PUT) == (None, 0, "3.00", 7)


def test_a_day_ends_and_the_next_begins_with_gtc_orders_kept(tmp_path):
    with Served(tmp_path, config_at("07T15:00:00")) as served:
        broker = served.logon("EAM1")
        broker.order("gtc", "buy", 5, "2.00", SERIES, "59=1")
        broker.order("day", "sell", 6, "2.50", SERIES)
        served.http("POST", "/api/clock/advance", {"ms": 86_400_000})
        assert top(served) == ("2.00", 5, None, 0)
        broker.order("day", "sell", 7, "2.60", SERIES)

    # This midnight passes while it is down.
    with Served(tmp_path, config_at("09T15:00:00")) as served:
        assert top(served) == ("2.00", 5, None, 0)
        served.logon("EAM2").order("taker", "sell", 5, "2.00", SERIES)
        assert reports(served.logon("EAM1", seq=broker.seq), 11, 150, 38) == [
            ("gtc", "0", "5"),
            ("day", "0", "6"),
            ("day", "C", "6"),
            ("day", "0", "7"),
            ("day", "C", "7"),
            ("gtc", "F", "5"),
        ]


def test_a_tear_is_logged_a_second_server_is_refused_and_damage_stops_the_start(tmp_path):
    with Served(tmp_path, config_at("07T15:00:00")) as served:
        served.logon("EAM1").order("kept", "buy", 5, "2.00", SERIES)
    [path] = segments(served.data_dir)
    with path.open("ab") as file:
        file.write(b"half a record")

    with served:
        assert top(served) == ("2.00", 5, None, 0)
        assert re.search(f"dropped a torn last write.*{path}", served.log.read_text())
        second = run_pimex("serve", "--config", served.config, "--data-dir", served.data_dir)
        assert (second.returncode, second.stderr.count("\n")) == (2, 1)
        assert f"{served.data_dir} is in use" in second.stderr

    start, end = batch_records(path)[1]
    flip(path, end - 1)
    assert f"{path} at offset {start}" in refused_start(served)
