"""A journal's commands, applied again with every class under one rulebook.

Members do not react to what changes: each command is sent as it was, when it was. Only the exchange's own
numbers in it are translated, since an auction or an order has another id in every run.
"""

from collections.abc import Iterable, Sequence
from typing import Final

from msgspec.structs import replace

from exchange import commands, events
from exchange.listing import Listing
from exchange.market import Exchange
from exchange.scenario.comparison import ToTheBook, carried_settings
from exchange.scenario.days import NO_SUCH_ID, AsRecorded, Days, Ids, Stamped, View
from exchange.scenario.result import Result

AS_RECORDED: Final = "as-recorded"


def run_journal(
    batches: Iterable[tuple[Stamped, list[events.Event]]],
    rulebooks: list[str],
    view: View,
    corrections: Sequence[events.Corrected],
) -> tuple[AsRecorded, dict[str, Result]]:
    """The record itself, and the results by column. A batch is its commands and its events.

    `corrections` are all those in the batches. Knowing them first saves keeping every trade.
    """
    recorded = AsRecorded(view, corrections)
    reruns = {rules: _Rerun(rules, recorded.ids, Days(view, corrections)) for rules in rulebooks}
    for stamped, happened in batches:
        recorded.read(stamped, happened)
        for rerun in reruns.values():
            rerun.apply(stamped)
    return recorded, {AS_RECORDED: recorded.result} | {rules: run.finish() for rules, run in reruns.items()}


class _Rerun:
    def __init__(self, rules: str, recorded: Ids, days: Days) -> None:
        """`recorded` must have learnt the events of a batch before its commands are applied here."""
        self._rules, self._recorded = rules, recorded
        self._exchange, self._days, self._count = Exchange(), days, 0
        self._to_the_book = ToTheBook(self._exchange)

    def apply(self, stamped: Stamped) -> None:
        for time, command in stamped:
            self._count += 1
            if (translated := self._translate(command)) is None:
                continue
            happened = self._exchange.apply(time, translated)
            if (
                isinstance(command, commands.SetStatus)
                and happened
                and isinstance(happened[-1], events.Refused)
            ):
                # Rules with no rotation or named price must still open.
                plain = commands.SetStatus(command.option_class, command.status, command.series)
                happened = happened[:-1] + self._exchange.apply(time, plain)
            for event in happened:
                self._days.add(event)
                self._days.note_refusals(self._count, command, event)
        self._exchange.take_changes()
        self._exchange.take_touched()

    def finish(self) -> Result:
        """Lets the timers that are still pending run out."""
        while (deadline := self._exchange.next_deadline()) is not None:
            self.apply([(deadline, commands.Tick())])
        return self._days.result

    def _translate(self, command: commands.Command) -> commands.Command | None:
        if isinstance(command, commands.Correct):
            return None  # it changes no book, and `Days` has the corrections already
        if isinstance(command, commands.Restart):
            return replace(command, in_slices=False)  # the recorded slices are of the recorded jobs
        if isinstance(command, commands.Configure):
            return commands.Configure(self._relisted(command.listing))
        if plainer := self._to_the_book.without_choices(command):
            self._days.note_dropped(self._count, *plainer)
            return plainer[0]
        if order := self._to_the_book.limit_order(command):
            self._days.send_to_book(self._count, command, order)
            return order
        if isinstance(command, commands.NewOrder | commands.Replace) and command.auction is not None:
            return replace(
                command, auction=self._days.ids.translate("auction", command.auction, self._recorded)
            )
        if isinstance(command, commands.HeldOrderCommand):
            order_id = self._days.ids.translate("order", command.order_id, self._recorded)
            return None if order_id == NO_SUCH_ID else replace(command, order_id=order_id)
        return self._to_the_book.redirect(command)

    def _relisted(self, listing: Listing) -> Listing:
        classes = (
            replace(
                each, rules=self._rules, settings=carried_settings(each.rules, self._rules, each.settings)
            )
            for each in listing.classes
        )
        return replace(listing, classes=tuple(classes))
