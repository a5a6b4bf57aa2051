"""A market whose commands are kept as a journal in memory, a few to a batch."""

from exchange.explain.text import story_lines
from exchange.image import Image
from exchange.market import Exchange
from gateway.journal.batch import Batch, encode
from gateway.reports.explain import explain_in
from tests.support.market import Market


class Journaled(Market):
    def __init__(self, *args, **options):
        self.timed = []
        super().__init__(*args, **options)

    def apply(self, command):
        self.timed.append((self.now, command))
        return super().apply(command)

    def explain(self, member, client_id, date=None):
        return explain_in([Kept(self.timed)], member, client_id, date)

    def told(self, member, client_id):
        return "\n".join(" ".join(line.split()) for line in story_lines(self.explain(member, client_id)))


class Kept:
    def __init__(self, timed, per_batch=3):
        exchange, self.kept = Exchange(Image()), []
        groups = [[]]
        for each in timed:
            if len(groups[-1]) == per_batch or type(each[1]).__name__ == "NewDay":
                groups.append([])
            groups[-1].append(each)
        for number, group in enumerate(groups, 1):
            events = [event for each in group for event in exchange.apply(*each)]
            parts = encode(group), encode(events), encode(exchange.take_changes())
            self.kept.append(Batch(1, number, *parts, [], {}))

    def base(self):
        return 0

    def names(self):
        return []

    def batches(self, after=None, progress=None):
        return iter(self.kept[after or 0 :])
