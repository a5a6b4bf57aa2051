"""The exchange's side of the demo: it adds the crowd's members, and runs them in a process of its own."""

import asyncio
import secrets
from contextlib import suppress
from datetime import date, datetime
from typing import Final

import msgspec
import structlog

from exchange.terms import DROP_COPY
from gateway.base.children import child_command
from gateway.base.errors import UserError
from gateway.config.model import Config
from gateway.demo.members import LEAD, with_crowd
from gateway.demo.plan import ClassPlan, Plan, plan_classes
from gateway.runtime.venue import Venue
from pimex._wire.addresses import local_address, split_address

_RESTART_SECONDS: Final = 5
_STOP_SECONDS: Final = 2
_NAMED_MEMBERS: Final = 20

log = structlog.get_logger()


class Demo:
    def __init__(
        self,
        config: Config,
        seed: int,
        classes: tuple[ClassPlan, ...] = (),
        recorded_speed: float | None = None,
    ) -> None:
        """The crowd's makers are assigned to `classes`, or to a few of the configuration's."""
        self._seed, self._recorded_speed = seed, recorded_speed
        self._free = config.members
        self._password = secrets.token_urlsafe()
        start = config.clock.start
        self.classes = classes or plan_classes(
            config.listing, datetime.fromisoformat(start).date() if start else date.today()
        )
        if not self.classes:
            raise UserError(f"{config.source}: every series has expired, so the crowd has nothing to trade")
        self.config = with_crowd(config, self.classes, self._password)

    async def run(self, venue: Venue) -> None:
        """The venue's companion."""
        self.welcome(venue)
        await self.keep_crowd(venue)

    def welcome(self, venue: Venue) -> None:
        print(self._welcome(self._plan(venue)), flush=True)

    async def keep_crowd(self, venue: Venue) -> None:
        while True:
            status = await _run_crowd(self._plan(venue))
            log.error("the crowd has stopped, and will be started again", status=status)
            await asyncio.sleep(_RESTART_SECONDS)

    def _plan(self, venue: Venue) -> Plan:
        addresses = venue.addresses()
        return Plan(
            classes=self.classes,
            seed=self._seed,
            fix_address=_reachable(addresses["fix"]),
            comp_id=self.config.fix.comp_id,
            password=self._password,
            tls_cert=self.config.fix.tls_cert,
            http_address=_reachable(addresses["http"]),
            token=self.config.admin.token,
            recorded_speed=self._recorded_speed,
        )

    def _welcome(self, plan: Plan) -> str:
        rules = {listed.symbol: listed.rules for listed in self.config.listing.classes}
        classes = ", ".join(f"{each.symbol} ({rules[each.symbol]})" for each in plan.classes)
        free = [member.id for member in self._free if member.role != DROP_COPY]
        named = " ".join(free[:_NAMED_MEMBERS])
        if len(free) > _NAMED_MEMBERS:
            named += f" and {len(free) - _NAMED_MEMBERS} more"
        return (
            f"crowd: trading {classes} with seed {plan.seed}; {LEAD} is the lead\n"
            f"free member ids: {named or 'none; add one under [[members]]'}\n"
            f"next: open the console, or log on to {plan.fix_address} with FIX 4.2 or 4.4, "
            f"a free id as SenderCompID and {plan.comp_id} as TargetCompID"
        )


async def _run_crowd(plan: Plan) -> int:
    # In a session of its own, so that Ctrl-C reaches only the exchange.
    crowd = await asyncio.create_subprocess_exec(
        *child_command("gateway.demo"), stdin=asyncio.subprocess.PIPE, start_new_session=True
    )
    assert crowd.stdin is not None
    try:
        crowd.stdin.write(msgspec.json.encode(plan) + b"\n")
        return await crowd.wait()
    finally:
        crowd.stdin.close()
        with suppress(TimeoutError):
            await asyncio.wait_for(crowd.wait(), _STOP_SECONDS)
        if crowd.returncode is None:
            crowd.kill()
            await crowd.wait()


def _reachable(address: str) -> str:
    return local_address(*split_address(address))
