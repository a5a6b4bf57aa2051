import asyncio
import io

from msgspec.structs import replace

from gateway.certify import checklist, host
from gateway.certify.screen import Screen
from gateway.config.load import load_config

MEMBERS = {"session": "EAM1", "router": "EAM1", "quoter": "MM1", "responder": "MM1"}


def built_in(name, title=None):
    whole = checklist.load(checklist.find(name))
    return whole._replace(checks=[check for check in whole.checks if title in (None, check.title)])


def own_list(folder, text):
    (folder / "mine.txt").write_text(text)
    return checklist.load(folder / "mine.txt")


class Listening(Screen):
    def __init__(self, total):
        self.text = io.StringIO()
        self.address = asyncio.get_running_loop().create_future()
        super().__init__(total, self.text)

    def ready(self, name, address):
        self.address.set_result(("127.0.0.1", int(address.rpartition(":")[2])))


async def certify(listed, engine, timeout=30, **member_settings):
    """The results, and what was printed."""
    config = load_config(None)
    members = tuple(replace(member, **member_settings) for member in config.members)
    config = replace(config, fix=replace(config.fix, port=0), members=members)
    screen = Listening(len(listed.checks))

    async def trade():
        await engine.run(await screen.address)

    trading = asyncio.create_task(trade())
    try:
        results = await host.certify(listed, config, engine.member, timeout, screen, asyncio.Event())
    finally:
        trading.cancel()
        await asyncio.wait([trading])
    if not trading.cancelled() and not isinstance(trading.exception(), ConnectionError):
        trading.result()
    return results, screen.text.getvalue()
