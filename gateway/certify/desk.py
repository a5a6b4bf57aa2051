"""Takes the engine through each check in turn, and plays every other member."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Final

from exchange.commands import Configure
from exchange.scenario import steps
from exchange.scenario.steps import Scenario, Step
from gateway.certify import session_steps, trading_steps
from gateway.certify.check import Check
from gateway.certify.checklist import Checklist
from gateway.certify.grammar import DeskStep
from gateway.certify.line import Line
from gateway.certify.prompts import Prompt
from gateway.certify.results import Failed, Result, TimedOut
from gateway.certify.screen import Screen
from gateway.certify.stage import Cast, Stage

SHOWN_MESSAGES: Final = 30
"""The last of a failed check."""

_POLL_SECONDS: Final = 0.01
_STEPS: Final[dict[str, Callable[[Check, DeskStep], Awaitable[None]]]] = {
    "logon": session_steps.logon,
    "reconnect": session_steps.reconnect,
    "logout": session_steps.logout,
    "drop": session_steps.drop,
    "test-request": session_steps.test_request,
    "heartbeat": session_steps.heartbeat,
    "skip": session_steps.skip,
    "lose": session_steps.lose,
    "ask-resend": session_steps.ask_resend,
    "poss-dup": session_steps.poss_dup,
    "poss-resend": session_steps.poss_resend,
    "flatten": trading_steps.flatten,
    "cancel-working": trading_steps.cancel_working,
    "refuse-next": trading_steps.refuse_next,
    "pull": trading_steps.pull,
    "overtake": trading_steps.overtake,
    "bust": trading_steps.bust,
    "mass-quote": trading_steps.mass_quote,
    "requote": trading_steps.requote,
    "answer": trading_steps.answer,
}


class Desk:
    def __init__(self, checklist: Checklist, cast: Cast, line: Line, screen: Screen) -> None:
        self._checklist = checklist
        self._cast = cast
        self._line = line
        self._screen = screen
        self._timed_out = False

    async def run(self, results: list[Result]) -> None:
        """Adds each result as it comes, so that a run that is interrupted still has them."""
        for number, scenario in enumerate(self._checklist.checks, 1):
            self._screen.begin(number, scenario.title)
            stage = Stage(self._line.sequencer, self._cast, number)
            check = Check(scenario, self._line, stage, self._screen.prompt)
            results.append(await self._judge(check))
            self._screen.end(results[-1])
            if self._timed_out or number == len(self._checklist.checks):
                return
            await self._clear(check, results[-1].outcome == "failed")

    async def _judge(self, check: Check) -> Result:
        line, scenario, started = self._line, check.scenario, time.monotonic()
        where = f"{scenario.line}: scenario {scenario.title}"
        try:
            if refusal := check.stage.submit(Configure(scenario.listing())):
                raise Failed(f"its market could not be listed: {refusal}")
            await session_steps.logon(check)
            check.first_seq = line.session.store.next_in
            check.ask(Prompt("", f"check {scenario.title}"))
            for step in scenario.steps:
                where = f"{step.line}: {step.text}"
                await self._take(check, step)
            if line.session.logged_on or not _ends_logged_off(scenario):
                await line.catch_up()
            trading_steps.check_nothing_more(check)
        except Failed as failure:
            self._timed_out = isinstance(failure, TimedOut)
            await line.sequencer.durable()
            messages = (*map(str, line.messages[-SHOWN_MESSAGES:]), *self._screen.warnings)
            where = f"{self._checklist.path.name}:{where}"
            return Result(scenario.title, "failed", time.monotonic() - started, str(failure), where, messages)
        return Result(scenario.title, "passed", time.monotonic() - started)

    async def _take(self, check: Check, step: Step) -> None:
        does = step.does
        if isinstance(does, steps.Enter | steps.Respond | steps.Cross):
            check.owners.setdefault(does.name, does.member)
        if isinstance(does, DeskStep):
            await _STEPS[does.keyword](check, does)
        elif isinstance(does, steps.Wait):
            await self._wait(does.ms)
        elif _member_of(check, step) == self._cast.part:
            await trading_steps.play(check, step)
        elif failure := check.player.take(step).failure:
            raise Failed(failure)

    async def _wait(self, ms: int | None) -> None:
        if ms is not None:
            await asyncio.sleep(ms / 1000)
            return
        while self._line.sequencer.exchange.next_deadline() is not None:
            await asyncio.sleep(_POLL_SECONDS)

    async def _clear(self, check: Check, failed: bool) -> None:
        """Whatever the engine still sends for this check must not count against the next."""
        line = self._line
        await self._wait(None)
        if failed and line.session.logged_on:
            with suppress(Failed):
                await line.catch_up()
        check.stage.close()
        line.begin()


def _member_of(check: Check, step: Step) -> str:
    if isinstance(step.does, steps.Enter | steps.Respond | steps.Quote):
        return step.does.member
    if isinstance(step.does, steps.Replace | steps.Cancel):
        return check.owners.get(step.does.name, "")
    return ""


def _ends_logged_off(scenario: Scenario) -> bool:
    keywords = [step.does.keyword for step in scenario.steps if isinstance(step.does, DeskStep)]
    last = [each for each in keywords if each in ("logon", "reconnect", "logout", "drop")][-1:]
    return last in (["logout"], ["drop"])
