"""The crowd's process: reads its plan from the first line of stdin, and plays until stdin ends."""

import asyncio
import os
import ssl
import sys
from random import Random
from typing import Final

import msgspec

from gateway.base.children import until_parent_ends
from gateway.base.logs import configure_server_logs
from gateway.demo.away import move_away_markets
from gateway.demo.brokers import CrossFlow, OrderFlow
from gateway.demo.chain import Chain
from gateway.demo.maker import Maker
from gateway.demo.members import BROKERS, LEAD, MAKERS
from gateway.demo.plan import Plan
from gateway.demo.recorded import RecordedChain, Responder
from pimex import Client
from pimex._wire.operator import Operator

_STEP_SECONDS: Final = 1
_LOGOUT_SECONDS: Final = 1


async def play(plan: Plan) -> None:
    def seeded(name: str) -> Random:
        return Random(f"{plan.seed} {name}")

    def client(member: str) -> Client:
        return Client(member, plan.fix_address, comp_id=plan.comp_id, password=plan.password, tls=tls)

    def new_maker(name: str, own: list[Chain]) -> Maker:
        if speed:
            return Responder(client(name), own, seeded(name), operator, speed)
        return Maker(client(name), own, seeded(name))

    tls = trusting(plan.tls_cert)
    operator = Operator(plan.http_address, plan.token)
    speed = plan.recorded_speed
    chains = [
        RecordedChain(each, seeded(each.symbol), operator) if speed else Chain(each, seeded(each.symbol))
        for each in plan.classes
    ]
    streamed = [chain for chain in chains if not chain.plan.has_wheel]
    makers = [new_maker(name, chains if name == LEAD else streamed) for name in (LEAD, *MAKERS)]
    with_auctions = [chain for chain in chains if chain.plan.auction_sizes]
    async with asyncio.TaskGroup() as tasks:
        for maker in makers:
            tasks.create_task(maker.play())
        tasks.create_task(OrderFlow(client(BROKERS[0]), chains, seeded(BROKERS[0])).play())
        if with_auctions:
            tasks.create_task(
                CrossFlow(client(BROKERS[1]), with_auctions, seeded(BROKERS[1]), operator).play()
            )
        if not speed:
            await _move_markets(chains, makers, operator, seeded("away"))


async def _move_markets(chains: list[Chain], makers: list[Maker], operator: Operator, random: Random) -> None:
    moved = [(chain, series) for chain in chains for series in chain.marks]
    while True:
        if moved:
            await move_away_markets(operator, moved, random)
        await asyncio.sleep(_STEP_SECONDS)
        moved = [(chain, series) for chain in chains for series in chain.step()]
        for maker in makers:
            maker.requote([series for _, series in moved])


def trusting(certificate: str | None) -> ssl.SSLContext | None:
    """Trusts the exchange's own certificate, whoever signed it and whatever name it bears."""
    if certificate is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.load_verify_locations(certificate)
    return context


async def main(plan: Plan) -> None:
    async with asyncio.TaskGroup() as tasks:
        playing = tasks.create_task(play(plan))
        await until_parent_ends()
        playing.cancel()
        # A task group drops a cancellation that comes with an error, such as the loss of the exchange.
        asyncio.get_running_loop().call_later(_LOGOUT_SECONDS, os._exit, 0)


if __name__ == "__main__":
    os.nice(5)
    configure_server_logs()
    if line := sys.stdin.buffer.readline():
        asyncio.run(main(msgspec.json.decode(line, type=Plan)))
