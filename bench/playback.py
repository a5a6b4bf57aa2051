"""How fast the fixture plays a file of quotes."""

import gzip
import tempfile
from pathlib import Path
from random import Random

import psutil

from pimex.testing import PrivateExchange

_SERIES = [f"SPY240119{right}{strike * 1000:08d}" for strike in range(400, 500) for right in "CP"]


def play_rate(rows: int, every_quote: bool) -> tuple[float, int]:
    """Rows for each second of the exchange's CPU time, reading included, and its bytes resident."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "quotes.csv.gz")
        _write(file, rows)
        with PrivateExchange() as exchange:
            process = psutil.Process(exchange._process.pid)
            before = sum(process.cpu_times()[:2])
            played = exchange.play(file, every_quote=every_quote).played
            return played / (sum(process.cpu_times()[:2]) - before), process.memory_info().rss


def _write(file: Path, rows: int) -> None:
    random, middles = Random(1), dict.fromkeys(_SERIES, 1_000)
    with gzip.open(file, "wt", compresslevel=1) as text:
        text.write("time,symbol,bid,bid_size,ask,ask_size\n")
        for row in range(rows):
            series, (seconds, ms) = random.choice(_SERIES), divmod(34_200_000 + 7 * row, 1_000)
            middle = middles[series] = middles[series] + random.choice((-1, 0, 1))
            time = f"2024-01-02 {seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{ms:03}"
            bid, ask = (f"{(middle + gap) / 100},{random.randrange(1, 200)}" for gap in (-2, 2))
            text.write(f"{time},{series},{bid},{ask}\n")
