"""The message log: what is recorded, what is masked, what is pruned, and `pimex log`."""

import select
import shutil
import subprocess
from datetime import UTC, datetime

import pytest
from structlog.testing import capture_logs

from gateway.base.errors import UserError
from gateway.fix.message_log.files import LogFiles
from gateway.fix.message_log.kinds import kind_of
from gateway.fix.message_log.masking import mask
from gateway.fix.message_log.printing import print_log
from gateway.fix.message_log.reading import Reader
from gateway.fix.message_log.recorder import NOT_SENT, PROMPT_WRITES, Recorder
from gateway.fix.message_log.selection import read_selection
from tests.fix.rig import NOON, member
from tests.support.process import PIMEX, SERIES, Served, config_text, run_pimex
from tests.support.wire import frame, timestamp

MB = 2**20


def logged(data_dir):
    return list(Reader(data_dir, lambda file: True).read(lambda block: True))


def stored(data_dir):
    return b"".join(path.read_bytes() for path in (data_dir / "messages").iterdir())


@pytest.fixture
def files(tmp_path):
    files = LogFiles(tmp_path / "messages", MB)
    yield files
    files.close()


@pytest.fixture
async def rig(make_rig, files):
    return make_rig([member(), member("EAM2", password="hunter2")], message_log=files)


async def test_every_byte_is_logged_in_order_with_resends(rig, tmp_path):
    client, wire = rig.connect(), {False: b"", True: b""}
    for messages in (
        [client.encode("A", "98=0|108=30|")],
        [client.order("a"), client.encode("1", "112=x|"), client.order("b"), client.encode("D", "11=bad|")],
        [client.encode("2", "7=1|16=0|")],
        [client.encode("5")],
    ):
        client.push(*messages)
        await rig.wait(1)
        wire[False] += b"".join(messages)
        wire[True] += client.unread
        client.unread = b""
    await rig.wait(1)
    entries = logged(tmp_path)
    for outbound, data in wire.items():
        assert "".join(each.text for each in entries if each.outbound == outbound).encode() == data
    assert [each.direction + each.msg_type for each in entries[:10]] == (
        "inA outA inD in1 inD inD out8 out0 out8 out3".split()  # noqa: SIM905
    )
    assert [each.kind for each in entries[6:10]] == ["other", "heartbeat", "other", "refusal"]
    assert entries[0].iso_time == "2030-03-17T17:46:40.000000Z"


async def test_what_the_session_never_took_is_logged_with_the_reason(rig, client, tmp_path):
    wrong_sum, cut_short = client.order("a")[:-4] + b"999\x01", client.order("b")[:-20]
    await client.say(wrong_sum, cut_short)
    client.close()
    await rig.settle()
    rig.session.send("8", "11=late\x01")
    await rig.settle()
    await rig.wait(1)
    assert [(each.text.encode(), each.reason) for each in logged(tmp_path)[2:4]] == [
        (wrong_sum, "garbled: wrong CheckSum"),
        (cut_short, "unfinished or unread: the connection was lost"),
    ]
    assert logged(tmp_path)[4].note == NOT_SENT


async def test_refused_logons_are_logged_without_their_passwords(rig, tmp_path):
    await rig.connect("EAM2").logon("95=9|96=hunter|3x|")
    await rig.connect("NOBODY").logon("554=hunter2|")
    await rig.connect().say(b"8=FIX.4.4|9=5|35=A|49=EAM2|554=hunter2|10=000|" * 2)
    await rig.connect().say(b"GET / HTTP/1.1\r\nAuthorization: Bearer hunter2\r\n\r\n")
    entries = logged(tmp_path)
    assert [(each.member, each.direction, each.reason.partition(" (from")[0]) for each in entries] == [
        ("EAM2", "in", "refused: EAM2: wrong or missing password"),
        ("EAM2", "out", "wrong or missing password"),
        ("NOBODY", "in", "refused: SenderCompID 'NOBODY' is not a member's id"),
        ("EAM2", "in", "garbled: a message must begin with tags 8, 9 and 35"),
        ("", "in", "garbled: a message must begin with tags 8, 9 and 35"),
    ]
    assert b"hunter" not in stored(tmp_path) and b"3x" not in stored(tmp_path)
    assert "|554=***|10=000|" in entries[3].raw_line()


async def test_a_password_is_masked_in_any_message_and_across_reads(rig, tmp_path):
    client = await rig.logon("EAM2", extra="95=7|96=hunter2|")
    await client.say(client.order("a"), client.encode("BE", "923=1|554=hunter2|925=hunter3|"))
    for piece in (b"junk\x0155", b"4=hun", b"ter2\x0110=000\x01"):
        await client.say(piece)
    await rig.wait(1)
    assert b"hun" not in stored(tmp_path) and b"ter2" not in stored(tmp_path)
    assert [each.msg_type for each in logged(tmp_path) if not each.outbound][:3] == ["A", "D", "BE"]
    assert mask("8=FIX\x0158=see 554=x\x011554=y\x01") == "8=FIX\x0158=see 554=x\x011554=y\x01"


@pytest.mark.parametrize(
    ("body", "kind"),
    [
        ("35=8|39=8|", "refusal"),
        ("35=8|39=4|58=cancelled|", "other"),
        ("35=b|297=0|368=8|", "refusal"),
        ("35=b|297=0|", "other"),
        ("35=r|531=0|", "refusal"),
        ("35=5|58=MsgSeqNum too low|", "refusal"),
        ("35=5|58=the exchange is stopping|", "other"),
        ("35=X|58=pim|", "broadcast"),
    ],
)
def test_kinds(body, kind):
    assert kind_of(body[3], frame(body).decode(), outbound=True) == kind


def test_a_flood_stays_within_the_bound_and_pushes_out_only_itself(files, tmp_path):
    recorder = Recorder(files)
    recorder.sent("EAM1", NOON, frame("35=8|11=kept|39=0|") + frame("35=8|39=8|58=why|") + frame("35=X|"))
    for run in range(2):
        for number in range(300):
            recorder.sent("EAM1", NOON + 1 + run, frame(f"35=X|58={number:0999}|") * 5)
            recorder.sent("EAM2", NOON + 1 + run, frame(f"35=8|39=8|58={number:0999}|") * 5)
            recorder.write()
        assert MB * 0.8 < len(stored(tmp_path)) <= MB
        recorder.close()
        recorder = Recorder(LogFiles(tmp_path / "messages", MB))
    entries = logged(tmp_path)
    assert "11=kept" in entries[0].text and entries[1].reason == "why" and entries[2].time > NOON
    assert int(entries[-1].reason) == 299


def test_a_block_cut_short_by_a_crash_costs_only_itself(files, tmp_path):
    recorder = Recorder(files)
    for name in ("whole", "torn"):
        recorder.sent("A/B", NOON, frame(f"35=8|11={name}|"))
    recorder.close()
    (path,) = (tmp_path / "messages").iterdir()
    path.write_bytes(path.read_bytes()[:-5])
    recorder = Recorder(LogFiles(tmp_path / "messages", MB))
    recorder.sent("A/B", NOON, frame("35=8|11=next|"))
    recorder.close()
    assert [(each.member, each.fields()[3][2]) for each in logged(tmp_path)] == [
        ("A/B", "whole"),
        ("A/B", "next"),
    ]


def test_answers_are_written_at_once_until_the_exchange_is_busy(files, tmp_path):
    recorder = Recorder(files)
    for _ in range(PROMPT_WRITES + 5):
        recorder.sending("EAM1", NOON, frame("35=8|"))
    assert len(logged(tmp_path)) == PROMPT_WRITES
    recorder.tick(NOON)
    assert len(logged(tmp_path)) == PROMPT_WRITES + 5


def test_more_members_than_open_files(monkeypatch, tmp_path):
    monkeypatch.setattr("gateway.fix.message_log.files.MAX_OPEN_FILES", 2)
    recorder, members = Recorder(LogFiles(tmp_path / "messages", MB)), ["A", "B", "C"] * 2
    for name in members:
        recorder.sent(name, NOON, frame("35=8|"))
        recorder.write()
    recorder.close()
    assert [each.member for each in logged(tmp_path)] == members


async def test_trading_goes_on_when_the_log_cannot_be_written(rig, tmp_path):
    (tmp_path / "messages").write_text("in the way")
    with capture_logs() as lines:
        client = await rig.logon()
        assert await client.in_step()
    assert sum("message log" in line["event"] for line in lines) == 1
    (tmp_path / "messages").unlink()
    await client.say(client.order("a"))
    assert [each.msg_type for each in logged(tmp_path)][-2:] == ["D", "8"]


async def test_a_log_that_was_deleted_begins_again(rig, client, tmp_path):
    shutil.rmtree(tmp_path / "messages")
    await rig.wait(2)
    await client.say(client.order("a"))
    assert [each.msg_type for each in logged(tmp_path)] == ["D", "8"]


@pytest.mark.parametrize(
    "text", ["2030-01-31T14:30", "2030-01-31 09:30:00-05:00", "20300131-14:30:00.000", "2030-01-31T14:30:00Z"]
)
def test_spellings_of_since(text):
    assert (
        read_selection([], None, [], text).since
        == datetime(2030, 1, 31, 14, 30, tzinfo=UTC).timestamp() * 1e9
    )


def test_mistakes_are_named(tmp_path):
    with pytest.raises(UserError, match="not a time"):
        read_selection([], None, [], "lunch")
    with pytest.raises(UserError, match="ExecutionReport"):
        read_selection([], None, ["ExecutionRepot"], None)
    with pytest.raises(UserError, match="no directory"):
        print_log(tmp_path / "absent", read_selection([], None, [], None), False, False)


@pytest.fixture(scope="module")
def restarted(tmp_path_factory):
    """An order, replaced twice and filled; a refusal; and then a crash."""
    with Served(tmp_path_factory.mktemp("log")) as served:
        broker = served.logon("EAM1")
        broker.order("first", "buy", 5, "1.00", SERIES)
        broker.order("other", "buy", 5, "0.50", SERIES)
        for old, new, size in (("first", "second", 6), ("second", "bad", "x"), ("second", "third", 7)):
            terms = f"21=1|55={SERIES}|54=1|38={size}|40=2|44=1.00|60={timestamp()}|"
            broker.ask("G", f"11={new}|41={old}|{terms}")
        served.logon("EAM2").order("seller", "sell", 7, "1.00", SERIES)
        broker.order("tick", "buy", 1, "1.01", SERIES, "58=\x1b[2J\nforged|")
        served.kill()
        yield served.start()


def printed(capsys, served, members=(), order=None, types=(), since=None, raw=False):
    print_log(served.data_dir, read_selection(members, order, types, since), False, raw)
    return capsys.readouterr().out.splitlines()


@pytest.mark.parametrize("name", ["first", "third", "1"])
def test_an_order_is_followed_across_its_replaces(restarted, capsys, name):
    replace, report = "OrderCancelReplaceRequest", "ExecutionReport"
    story = ["NewOrderSingle", report, replace, report, replace, "Reject", replace, report, report]
    assert [line.split()[4] for line in printed(capsys, restarted, order=name)] == story


def test_filters(restarted, capsys):
    assert len(printed(capsys, restarted, ["EAM1"], types=["D"])) == 3
    assert len(printed(capsys, restarted, types=["newordersingle,G"], since="1h")) == 7
    assert printed(capsys, restarted, since="2999-01-01") == []
    assert "not on the 0.05 tick" in printed(capsys, restarted, types=["refusals"])[-1]
    assert "|58=\\x1b[2J\\x0aforged|" in printed(capsys, restarted, order="tick", raw=True)[0]


def test_http_pages_through_the_log_of_the_last_run(restarted):
    def get(query):
        return restarted.http("GET", f"/api/members/EAM1/log?{query}")[1]

    whole, latest = get("")["messages"], get("limit=3")
    assert get(f"before={latest['older']}")["messages"] + latest["messages"] == whole
    assert get(f"after={whole[-2]['id']}")["messages"] == whole[-1:]
    assert [each["name"] for each in get("kinds=refusal")["messages"]] == ["Reject", "ExecutionReport"]
    assert "kinds must be" in get("kinds=nope")["error"]
    for route in ("log", "log.txt"):
        assert restarted.http("GET", f"/api/members/EAM1/{route}", token=None)[0] == 401


def test_follow_prints_what_comes_later(restarted):
    restarted.logon("EAM3")
    command = [*PIMEX, "log", "--data-dir", restarted.data_dir, "--member", "EAM3", "--type", "A,5", "-f"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, bufsize=0) as process:

        def next_type():
            assert select.select([process.stdout], [], [], 60)[0]
            return process.stdout.readline().split()[4]

        try:
            assert [next_type(), next_type()] == [b"Logon", b"Logon"]
            restarted.http("POST", "/api/members/EAM3/disconnect")
            assert next_type() == b"Logout"
        finally:
            process.kill()


def test_turned_off_it_writes_nothing_and_http_has_the_last_messages(tmp_path):
    with Served(tmp_path, config_text(fix={"message_log": False})) as served:
        served.logon("EAM1").order("tick", "buy", 1, "1.01", SERIES)
        (refusal,) = served.http("GET", "/api/members/EAM1/log?kinds=refusal")[1]["messages"]
    assert "tick" in refusal["reason"] and refusal["time"] > "2020"
    assert not (served.data_dir / "messages").exists()
    assert "message_log is false" in run_pimex("log", "--data-dir", served.data_dir).stderr
