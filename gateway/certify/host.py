"""Runs a checklist on an exchange of its own, which leaves nothing behind."""

import asyncio
import secrets
import tempfile
from datetime import datetime
from pathlib import Path
from typing import Final

from msgspec.structs import replace

from exchange.spelling import suggest
from exchange.terms import DROP_COPY, QUOTING_ROLES
from gateway.base.errors import UserError
from gateway.certify.checklist import Checklist
from gateway.certify.desk import Desk
from gateway.certify.line import Line
from gateway.certify.results import Result
from gateway.certify.screen import Screen
from gateway.certify.stage import Cast
from gateway.config.model import Config, MemberConfig
from gateway.runtime.venue import run_venue
from gateway.testbed.isolation import Request, private

FAREWELL: Final = "certification is over"
"""The text of the last Logout."""


async def certify(
    checklist: Checklist, config: Config, member: str, timeout: float, screen: Screen, stop: asyncio.Event
) -> list[Result]:
    """A result for every check. Once `stop` is set, the one under way fails."""
    cast = Cast(checklist, _engine(checklist, config, member))
    results: list[Result] = []
    with tempfile.TemporaryDirectory(prefix="pimex-certify-") as folder:
        async with run_venue(_private(checklist, config, cast), Path(folder)) as (venue, trading):
            line = Line(venue, member, timeout)
            screen.ready(checklist.name, venue.addresses()["fix"])
            desk = asyncio.create_task(Desk(checklist, cast, line, screen).run(results))
            stopped = asyncio.create_task(stop.wait())
            try:
                await asyncio.wait([desk, stopped, trading], return_when=asyncio.FIRST_COMPLETED)
            finally:
                stopped.cancel()
                interrupted = desk.cancel()
            if not interrupted:
                desk.result()
            elif len(results) < len(checklist.checks):
                results.append(Result(checklist.checks[len(results)].title, "failed", problem="interrupted"))
            line.session.log_out(FAREWELL)
    results += [Result(check.title, "not run") for check in checklist.checks[len(results) :]]
    screen.summary(results)
    return results


def _engine(checklist: Checklist, config: Config, member: str) -> MemberConfig:
    members = {each.id: each for each in config.members}
    if member not in members:
        raise UserError(f"{config.source} has no member {member[:64]!r}; {suggest(member, members)}")
    roles = QUOTING_ROLES if checklist.needs_quoter() else None
    fit = [each.id for each in config.members if (each.role in roles if roles else each.role != DROP_COPY)]
    if member not in fit:
        raise UserError(
            f"{checklist.name} needs a member that can {'quote' if roles else 'trade'}, and the role of "
            f'{member} is "{members[member].role}"' + (f"; try --member {fit[0]}" if fit else "")
        )
    if members[member].dialect != "pimex" and (roles or checklist.needs_broadcasts()):
        raise UserError(
            f'{member} has dialect = "{members[member].dialect}", which has no quotes or auction broadcasts, '
            f"so it cannot take {checklist.name}"
        )
    # The lists count on orders that outlive a connection, and on auctions being heard.
    return replace(members[member], cancel_on_disconnect=False, auction_notices=True)


def _private(checklist: Checklist, config: Config, cast: Cast) -> Config:
    """Of the user's configuration, only [fix] and the engine's member are kept."""
    listing = cast.listing(checklist.checks[0].listing())
    members = tuple(
        cast.engine
        if each.id == cast.engine.id
        else MemberConfig(id=each.id, role=each.role, firm=each.firm, password=secrets.token_urlsafe())
        for each in listing.members
    )
    request = Request(None, "", secrets.token_urlsafe(), manual_clock=False, mqtt=False, udp=False)
    bare = Config(members=members, listing=listing, source=str(checklist.path))
    return replace(private(bare, request, datetime.now().astimezone()), fix=config.fix)
