"""Reads back from the journal while trading: what was sent on a stream, for a resend, and a trade."""

from bisect import bisect_right
from collections.abc import AsyncIterator, Awaitable, Callable

from exchange.events import Event
from gateway.journal.batch import Block, decode_batch
from gateway.journal.log import Log, Pruned
from gateway.journal.state import StreamIndex


async def read_stream(
    log: Log, stream: str, index: StreamIndex, first: int, durable: Callable[[], Awaitable[None]]
) -> AsyncIterator[Block]:
    """The stream's blocks, from the one that holds `first`. `durable` waits until all are stored.

    Blocks that have been pruned are left out.
    """
    await durable()
    if first >= index.next_seq:
        return
    start = max(0, bisect_right(index.marks, first, key=lambda mark: mark[0]) - 1)
    done = index.marks[start][1] - 1
    # Blocks point backward, so each stretch between two marks is walked back and then read forward.
    for end in [*(number for _, number in index.marks[start + 1 :]), index.head]:
        numbers, number, oldest = [], end, None
        while number > done and (block := await _read_block(log, stream, number)):
            numbers.append(number)
            oldest, number = block, block.previous if block.first > first else 0
        for number in reversed(numbers):
            if block := oldest if number == numbers[-1] else await _read_block(log, stream, number):
                yield block
        done = end


async def _read_block(log: Log, stream: str, number: int) -> Block | None:
    try:
        batch = decode_batch(await log.read(number))
    except Pruned:
        return None
    return next(block for block in batch.blocks if block.stream == stream)


async def find_trade(log: Log, trade_id: int, last: int) -> list[Event]:
    """The events of the first batch, up to `last`, by whose end that id had been given out."""
    low, high, found = 1, last, None
    while low <= high:
        middle = (low + high) // 2
        try:
            batch = decode_batch(await log.read(middle))
        except Pruned:
            low = middle + 1
            continue
        if batch.changes().counters.trade < trade_id:
            low = middle + 1
        else:
            high, found = middle - 1, batch
    return found.events() if found else []
