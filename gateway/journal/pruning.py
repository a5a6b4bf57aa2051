"""Removes a journal's old days.

The order makes a crash harmless. The last day to go is indexed and the state after it is saved as the new
base; only then is anything removed. The next prune finishes what an interrupted one left.
"""

from datetime import date
from typing import NamedTuple

from gateway.base import collector
from gateway.journal.archive import Archive, base_name, find_bases, load_base
from gateway.journal.days import Days, stored_days
from gateway.journal.snapshot import encode_snapshot


class Outcome(NamedTuple):
    batches: int  # removed
    begins: str  # the first day that is kept; empty if none has ever been removed


def prune_journal(archive: Archive, keep_days: int) -> Outcome:
    """Keeps the latest trading day and the `keep_days` dates before it, whatever the wall clock says."""
    with archive.pruning():
        days, before = Days(archive), archive.base()
        latest = days.latest_date()
        if not latest:
            return Outcome(0, "")
        first_kept = date.fromordinal(max(1, date.fromisoformat(latest).toordinal() - keep_days))
        end = days.catch_up(first_kept.isoformat(), must_save=True)
        if end.number > before:
            archive.flush(end.number + 1)
            _save_base(archive, end.number)
        if end.number:
            archive.drop_through(end.number)
            stale = [base_name(number) for number in find_bases(archive.names()) if number < end.number]
            for name in stale + [name for number, _, name in stored_days(archive) if number < end.number]:
                archive.remove(name)
        return Outcome(end.number - before, end.next_date)


def _save_base(archive: Archive, number: int) -> None:
    with collector.paused():
        state = load_base(archive)
        if state.gateway.number >= number:  # another prune has gone further
            return
        for batch in archive.batches(state.gateway.number):
            state.fold(batch)
            if batch.number == number:
                archive.save(base_name(number), b"".join(encode_snapshot(state)))
                return
