"""`pimex explain`: reads an order's story out of a journal."""

import re
from contextlib import suppress
from typing import Final

from exchange.events import Configured, Refused
from exchange.explain.narrator import Narrator, Subject, ids_in
from exchange.explain.story import Story
from exchange.image import Image
from exchange.spelling import suggest
from gateway.base import collector
from gateway.base.errors import UserError
from gateway.journal.archive import Archive, load_base
from gateway.journal.backends import find_archive
from gateway.journal.batch import Batch, encode
from gateway.journal.days import Days
from gateway.journal.snapshot import BadSnapshot, decode_snapshot
from gateway.journal.snapshot_files import SNAPSHOT_NAME
from gateway.journal.state import State
from gateway.reports import NOT_FOUND
from gateway.reports.order_search import find_subject, mentions, order_marks, rejections
from gateway.reports.reading import Source

_MAX_BYTES_PASSED: Final = 200_000  # of commands; past this it is quicker to start from the recorded state
_NEWS: Final = re.compile(b"Trade|AuctionEnded")


def explain(sources: list[Source], member: str, client_id: str, date: str | None = None) -> Story:
    return explain_in([find_archive(each.data_dir, each.config) for each in sources], member, client_id, date)


def explain_in(archives: list[Archive], member: str, client_id: str, date: str | None = None) -> Story:
    """Of several partitions, the one that used the ClOrdID last; one that took the order comes first."""
    with collector.paused():
        found = [(hit, each) for each in archives if (hit := find_subject(each, member, client_id, date))]
    if not found:
        raise UserError(_why_none(archives, member, client_id, date))
    (subject, other_dates), archive = max(found, key=lambda f: (f[0].subject.date, bool(f[0].subject.orders)))
    story = _read(archive, subject)
    if other_dates:
        story.notes.append(f"This ClOrdID was also used on {', '.join(other_dates[-10:])}: give the date.")
    if len(found) > 1:
        story.notes.append(f"This is from {archive}. Another partition has this ClOrdID too.")
    if story.order_id and archive.base() and not any(step.kind == "accepted" for step in story.steps):
        story.notes.append("What came before this has been pruned from the journal.")
    return story


def _read(archive: Archive, subject: Subject) -> Story:
    narrator, marks = Narrator(subject), order_marks(subject)
    first, date = _beginning(archive, subject, marks)
    state = _state_before(archive, first)
    market = state.market
    series = [encode(symbol) for symbol in set(subject.orders.values())]
    passed: list[Batch] = []
    passed_bytes = 0
    narrator.begin_day(date)
    for batch in archive.batches(state.gateway.number):
        if batch.number >= first:
            for date in batch.days_started():
                narrator.begin_day(date)
            events = batch.raw_events
            nearby = narrator.live and _NEWS.search(events) and any(each in events for each in series)
            if (
                (marks and marks.search(events))
                or any(mentions(batch, subject.member, name) for name in narrator.names)
                or (nearby and narrator.may_have_missed(batch.events()))
            ):
                for each in passed:
                    narrator.pass_over(each.commands(), each.events())
                passed, passed_bytes = [], 0
                _read_batch(narrator, market, batch)
            elif date > subject.date and not narrator.live and not narrator.names:
                break
            elif (passed_bytes := passed_bytes + len(batch.raw_commands)) > _MAX_BYTES_PASSED:
                narrator.lose_track()
                passed.clear()
            else:
                passed.append(batch)
        market.fold(batch.changes())
    return narrator.story()


def _read_batch(narrator: Narrator, before: Image, batch: Batch) -> None:
    subject, commands, events = narrator.subject, batch.commands(), batch.events()
    # An order's names are known only once the batch is read, and by then the market has moved on.
    sent = list(rejections(batch, subject.member))
    markets = {symbol: narrator.market_before(before, symbol) for symbol in {each.symbol for each in sent}}
    narrator.read(before, commands, events)
    by_market = tuple({e.text for e in events if isinstance(e, Refused) and e.member == subject.member})
    seen = {name for _, command in commands for name in ids_in(command, subject.member)}
    for each in sent:
        its_own = each.order_id in subject.orders or narrator.names & {each.client_id, each.original_id}
        if its_own and not (each.client_id in seen and each.text.startswith(by_market)):
            time = each.time or batch.changes().time
            narrator.refused_by_gateway(time, each.request, each.text, markets[each.symbol])


def _beginning(archive: Archive, subject: Subject, marks: re.Pattern[bytes] | None) -> tuple[int, str]:
    """The first batch that may concern the subject, and the trading day then."""
    date, number = Days(archive).first().next_date, 0
    for batch in archive.batches():
        date, number = next(reversed(batch.days_started()), date), batch.number
        if marks and marks.search(batch.raw_events):
            break
        if date == subject.date and mentions(batch, subject.member, subject.client_id):
            break
    return number, date


def _state_before(archive: Archive, number: int) -> State:
    """The latest stored state from before this batch: a snapshot, or else the base."""
    base = archive.base()
    stored = [(int(found[1]), name) for name in archive.names() if (found := SNAPSHOT_NAME.fullmatch(name))]
    for last, name in sorted(stored, reverse=True):
        if base < last < number:
            # A running exchange may have just removed it.
            with suppress(BadSnapshot, UserError):
                state = decode_snapshot(archive.load(name))
                if state.gateway.number == last:
                    return state
    return load_base(archive)


def _why_none(archives: list[Archive], member: str, client_id: str, date: str | None) -> str:
    members = {
        listed.id
        for archive in archives
        for batch in archive.batches()
        if Configured.__name__.encode() in batch.raw_events
        for event in batch.events()
        if isinstance(event, Configured)
        for listed in event.listing.members
    }
    if members and member not in members:
        return f"{NOT_FOUND}member {member[:40]!r}; {suggest(member, sorted(members))}"
    begins = max(Days(archive).first().next_date for archive in archives)
    when = f" on {date}" if date else f" since {begins}, where it was pruned" if begins else ""
    return (
        f"{NOT_FOUND}ClOrdID {client_id[:40]!r} of {member[:40]}{when}; a message that was garbled, "
        "or got a session-level Reject, is only in `pimex log`"
    )
