"""The client for tests that are not async: each call runs on a loop in another thread, and blocks."""

import asyncio
import functools
import threading
from collections.abc import Callable, Coroutine
from typing import Any, Concatenate, ParamSpec, TypeVar

from pimex._client.client import Client

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _blocking(
    method: Callable[Concatenate[Client, Arguments], Coroutine[Any, Any, Result]],
) -> Callable[Concatenate["Member", Arguments], Result]:
    def call(member: "Member", /, *args: Arguments.args, **options: Arguments.kwargs) -> Result:
        return member._loop.run(method(member._client, *args, **options))

    return functools.update_wrapper(call, method)


class BackgroundLoop:
    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="pimex members", daemon=True)
        self._thread.start()

    def run(self, work: Coroutine[Any, Any, Result]) -> Result:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


class Member:
    """A `Client` without `await`."""

    def __init__(self, client: Client, loop: BackgroundLoop) -> None:
        self._client = client
        self._loop = loop

    connect = _blocking(Client.connect)
    close = _blocking(Client.close)
    drain = _blocking(Client.drain)
    series = _blocking(Client.series)
    order = _blocking(Client.order)
    cancel = _blocking(Client.cancel)
    replace = _blocking(Client.replace)
    cancel_orders = _blocking(Client.cancel_orders)
    quote = _blocking(Client.quote)
    cancel_quotes = _blocking(Client.cancel_quotes)
    cross = _blocking(Client.cross)
    block = _blocking(Client.block)
    respond = _blocking(Client.respond)
