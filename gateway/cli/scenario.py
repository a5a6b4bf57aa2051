"""`pimex scenario`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from exchange.scenario.steps import Scenario

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Scenario files.", show_default=False)]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only the failures and the count.")]


def scenario(files: Files, quiet: Quiet = False) -> None:
    """Play scenario files in virtual time; exit 1 if an expectation fails."""
    from gateway.config.scenarios import load_scenarios

    scenarios = [(path, each) for path in files for each in load_scenarios(path)]
    failed = 0
    for path, each in scenarios:
        story, failures = _play(path, each)
        failed += bool(failures)
        if lines := failures if quiet else story:
            typer.echo("\n".join(lines))
    passed = len(scenarios) - failed
    typer.echo(f"{passed} scenario{'s' * (passed != 1)} passed" + (f", {failed} failed" if failed else ""))
    if failed:
        raise typer.Exit(1)


def _play(path: Path, scenario: "Scenario") -> tuple[list[str], list[str]]:
    """The whole story, and those of its lines that are failures."""
    from exchange.scenario.narration import narrate
    from exchange.scenario.player import Player
    from exchange.scenario.virtual import VirtualVenue

    venue = VirtualVenue(scenario.listing())
    player = Player(scenario, venue)
    story, failures = [f"{scenario.title} ({scenario.rules})"], []
    story += [f"  set {name} {str(value).lower()}" for name, value in scenario.settings.items()]
    for step, refusal, failure in map(player.take, scenario.steps):
        story.append(f"  {step.text}")
        story += [f"      {line}" for line in map(narrate, venue.take_events()) if line]
        if failure:
            failures.append(f'FAILED {path}:{step.line}: in "{scenario.title}": {step.text}: {failure}')
            story.append(failures[-1])
        elif refusal:
            story.append(f"      {refusal}")
    return [*story, ""], failures


def register(app: typer.Typer) -> None:
    app.command()(scenario)
