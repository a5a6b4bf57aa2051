"""The steps that try the engine's session layer."""

from typing import Final

from gateway.certify.check import Check
from gateway.certify.grammar import DeskStep
from gateway.certify.line import Line, Message
from gateway.certify.prompts import Prompt
from gateway.certify.results import Failed, TimedOut
from gateway.fix import msg_types
from gateway.fix.resend import Resend
from pimex._wire import tags
from pimex._wire.framing import TRAILER_BYTES, join_fields

MAX_HEARTBEAT_SECONDS: Final = 300
HEARTBEAT_GRACE_SECONDS: Final = 5

_MAY_CHANGE: Final = frozenset(
    {tags.BodyLength, tags.PossDupFlag, tags.SendingTime, tags.OrigSendingTime, tags.CheckSum}
)


async def logon(check: Check, _: DeskStep | None = None) -> None:
    line, session = check.line, check.line.session
    if session.logged_on:
        return
    last = line.logon
    check.ask(Prompt(f"log on (35=A) as {session.member.id}, to {session.config.comp_id}"))
    await line.until(lambda: line.logon is not last, "a Logon", connected=False)
    await line.sequencer.durable()
    if not session.logged_on:
        raise Failed(line.ending())
    await line.catch_up()


async def reconnect(check: Check, _: DeskStep) -> None:
    line = check.line
    await logon(check)
    if line.session.store.resets != check.resets:
        raise Failed("the Logon reset the sequence numbers, so what was sent meanwhile is lost")
    resent = {each.seq for each in line.messages if _is_report(each) and each.flag(tags.PossDupFlag)}
    if lost := [seq for seq in line.undelivered if seq not in resent]:
        raise Failed(f"the engine never asked for message {lost[0]}, which was sent while it was away")


async def drop(check: Check, _: DeskStep) -> None:
    session = check.line.session
    await check.line.catch_up()
    check.resets = session.store.resets
    session.drop_connection()


async def logout(check: Check, _: DeskStep) -> None:
    line, start = check.line, len(check.line.messages)
    check.ask(Prompt("log out (35=5)", "logout"))
    await line.until(lambda: line.from_engine(start, msg_types.LOGOUT), "a Logout")


async def test_request(check: Check, _: DeskStep) -> None:
    await check.line.catch_up()


async def heartbeat(check: Check, _: DeskStep) -> None:
    line, start = check.line, len(check.line.messages)
    interval = line.logon.number(tags.HeartBtInt) if line.logon else 0
    if not 0 < interval <= MAX_HEARTBEAT_SECONDS:
        raise Failed(f"HeartBtInt (108) is {interval}; this check needs 1 to {MAX_HEARTBEAT_SECONDS}")
    check.ask(Prompt(f"stay idle until a Heartbeat (35=0) is due, in {interval} s"))
    seconds = interval * 1.2 + min(HEARTBEAT_GRACE_SECONDS, line.timeout)

    def came() -> bool:
        return any(tags.TestReqID not in each.values for each in line.from_engine(start, msg_types.HEARTBEAT))

    try:
        await line.until(came, "a Heartbeat", seconds=seconds)
    except TimedOut:
        raise Failed(f"HeartBtInt is {interval}, but no Heartbeat came unasked in {seconds:g} s") from None


async def skip(check: Check, step: DeskStep) -> None:
    line, session = check.line, check.line.session
    await line.catch_up()
    start, first = len(line.messages), session.store.next_out
    last = first + step.count - 1
    session.skip_sequence(step.count)
    session.send(msg_types.HEARTBEAT, "")
    awaited = f"a ResendRequest (35=2) for the skipped numbers, {first} to {last}"
    await line.until(lambda: line.from_engine(start, msg_types.RESEND_REQUEST), awaited)
    request = line.from_engine(start, msg_types.RESEND_REQUEST)[0]
    begin, end = request.number(tags.BeginSeqNo), request.number(tags.EndSeqNo)
    if begin > first or 0 < end < last:
        raise Failed(f"{first} to {last} were skipped, but the engine asked for {begin} to {end}")
    await line.catch_up()


async def lose(check: Check, _: DeskStep) -> None:
    """Winds the engine's number back by one, so that its next message shows the exchange a gap."""
    line, store = check.line, check.line.session.store
    await line.catch_up()
    start, lost = len(line.messages), store.next_in - 1
    line.acted_below, store.next_in = store.next_in, lost
    line.send_test_request()
    await _judge_resend(line, start, lost, lost)
    await line.catch_up()
    line.acted_below = 0


async def ask_resend(check: Check, _: DeskStep) -> None:
    line = check.line
    await line.catch_up()
    start, last = len(line.messages), line.session.store.next_in - 1
    first = min(check.first_seq, last)
    line.session.send(msg_types.RESEND_REQUEST, join_fields({tags.BeginSeqNo: first, tags.EndSeqNo: 0}))
    await _judge_resend(line, start, first, last)
    await line.catch_up()


async def _judge_resend(line: Line, start: int, first: int, last: int) -> None:
    """Each number must come again, or be gap-filled."""
    originals = {each.seq: each for each in line.messages[:start] if each.from_engine}

    def complete() -> bool:
        reached = first
        for message in line.from_engine(start):
            if message.type == msg_types.SEQUENCE_RESET and not message.flag(tags.GapFillFlag):
                raise Failed("it answered with a SequenceReset that has no GapFillFlag (123)")
            if not 0 < message.seq <= last:
                continue
            if message.seq > reached:
                raise Failed(f"it neither resent nor gap-filled message {reached}")
            if not message.flag(tags.PossDupFlag):
                raise Failed(f"message {message.seq} came again with no PossDupFlag (43)")
            if message.type == msg_types.SEQUENCE_RESET:
                reached = max(reached, message.number(tags.NewSeqNo))
            else:
                _compare(message, originals.get(message.seq))
                reached = max(reached, message.seq + 1)
        return reached > last

    await line.until(complete, f"messages {first} to {last} again, or a gap fill")


def _compare(again: Message, original: Message | None) -> None:
    if again.type in msg_types.ADMIN and again.type != msg_types.REJECT:
        raise Failed(f"message {again.seq} is a session message, which must be gap-filled and not resent")
    if original is None:
        return
    # By tag and not by place, and only as far as both go, since a long message is kept cut short.
    for tag in original.values.keys() - _MAY_CHANGE:
        if again.values.get(tag) != original.values[tag] and (
            tag in again.values or tags.CheckSum in again.values
        ):
            raise Failed(f"message {again.seq} came again with tag {tag} changed")
    first_sent = original.values.get(tags.OrigSendingTime) or original.values.get(tags.SendingTime, "")
    if again.values.get(tags.OrigSendingTime, "")[:17] != first_sent[:17]:
        raise Failed(f"message {again.seq} came again without its first SendingTime in OrigSendingTime (122)")


async def poss_dup(check: Check, _: DeskStep) -> None:
    report, session = await _last_report(check.line), check.line.session
    assert session.transport is not None
    session.transport.put(Resend(report.seq, report.seq, session.store.resets))


async def poss_resend(check: Check, _: DeskStep) -> None:
    report, session = await _last_report(check.line), check.line.session
    if session.dialect.adapts:  # it would lose the flag on its way out
        return
    assert isinstance(report.raw, bytes)
    header_end = f"\x01{tags.TargetCompID}={session.member.id}\x01"
    body = report.raw[:-TRAILER_BYTES].decode("latin-1").partition(header_end)[2]
    session.send(report.type, f"{tags.PossResend}=Y\x01{body}")


async def _last_report(line: Line) -> Message:
    await line.catch_up()
    for message in reversed(line.messages):
        if _is_report(message) and not (message.flag(tags.PossDupFlag) or message.flag(tags.PossResend)):
            return message
    raise Failed("this check has sent no execution report to repeat")


def _is_report(message: Message) -> bool:
    return not message.from_engine and message.type == "8"
