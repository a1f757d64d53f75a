"""`fault`, `heal` and `change`: the commands that act on a running network."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vodring.errors import InputError
from vodring_lab.cli.common import AddressBook

if TYPE_CHECKING:
    from vodring_lab.runs.live.steering import Outcome

ReadyFile = Annotated[Path | None, typer.Option(metavar="FILE", help="The file that `up --ready-file` wrote.")]
Port = Annotated[int, typer.Option(min=1, max=65535, help="The port that `up` was given.")]

_TARGETS = "A node (tracker-1), a link (origin/tracker-1) or a kind of link (wan, metro, lan, access)."


def fault(
    target: Annotated[str, typer.Argument(metavar="TARGET", help=_TARGETS)],
    kind: Annotated[
        str | None,
        typer.Option(metavar="K", help="crash, hang, cut or slow.  [default: crash for a node, cut for a link]"),
    ] = None,
    lasts: Annotated[
        str | None,
        typer.Option("--for", metavar="TIME", help="How long, in the scenario's time.  [default: until `heal`]"),
    ] = None,
    factor: Annotated[
        float | None, typer.Option(metavar="N", help="How many times slower a slow link is.  [default: 10]")
    ] = None,
    ready_file: ReadyFile = None,
    port: Port = 8000,
    addresses: AddressBook = None,
) -> None:
    """Break a node or a link of a running network, now."""
    from vodring.model.topology import LINK_KINDS
    from vodring.scenario.model import Fault
    from vodring.scenario.section import validate
    from vodring.scenario.units import about_duration, parse_duration

    kind = kind or ("slow" if factor is not None else "cut" if "/" in target or target in LINK_KINDS else "crash")
    if factor is not None and kind != "slow":
        raise InputError("--factor is only for --kind slow")
    try:
        seconds = None if lasts is None else parse_duration(lasts)
    except ValueError as error:
        raise InputError(f"--for: {error}") from None
    if seconds == 0:
        raise InputError('--for: give a time above zero, like "30s"')
    table = {"target": target, "kind": kind, "until": lasts} | ({} if factor is None else {"factor": factor})
    try:
        chosen = validate(Fault, table, "")
    except InputError as error:
        raise InputError(f"--{error}") from None
    outcome, speedup = _steer(ready_file, port, addresses, action="fault", fault=chosen)
    real = f" ({about_duration(seconds / speedup)} of real time)" if seconds and speedup != 1 else ""
    _announce(outcome, outcome.event.text + (real if seconds else ", until `vodring heal`"))


def heal(
    target: Annotated[str | None, typer.Argument(metavar="[TARGET]", help=f"{_TARGETS}  [default: all]")] = None,
    ready_file: ReadyFile = None,
    port: Port = 8000,
    addresses: AddressBook = None,
) -> None:
    """End the faults that are in force in a running network."""
    outcome, _ = _steer(ready_file, port, addresses, action="heal", target=target)
    nothing = f"No fault was in force{f' on {target}' if target else ''}"
    news = f"Ended: {', '.join(outcome.healed)}" if outcome.healed else nothing
    _announce(outcome, news + (f". Still in force: {', '.join(outcome.left)}" if outcome.left else ""))


def change(
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="KEY=VALUE...", help="Like links.wan.delay=200ms, network.proxy_cache=2% or caching.policy=lru."
        ),
    ] = None,
    reset: Annotated[bool, typer.Option("--reset", help="Go back to the scenario's own settings.")] = False,
    ready_file: ReadyFile = None,
    port: Port = 8000,
    addresses: AddressBook = None,
) -> None:
    """Change the links, the cache sizes or the policy of a running network."""
    import json

    from vodring.scenario.loading import parse_settings
    from vodring.scenario.section import dotted

    if bool(words) == reset:
        raise InputError('give either KEY=VALUE words, like "links.wan.delay=200ms", or --reset')
    try:
        settings = dotted(parse_settings(words or ()))
        json.dumps(settings, allow_nan=False)
    except InputError as error:
        raise InputError(str(error).removeprefix("--set ")) from None
    except (TypeError, ValueError):
        raise InputError(f"{' '.join(words or ())}: no setting takes a date, inf or nan") from None
    if not reset and not 0 < len(settings) <= 1000:
        raise InputError("one change takes from 1 to 1,000 keys")
    outcome, _ = _steer(ready_file, port, addresses, action="reset" if reset else "change", settings=settings)
    _announce(outcome, f"Now in force: {outcome.event.text}")


def _steer(ready_file: Path | None, port: int, addresses: str | None, **event: Any) -> tuple["Outcome", float]:
    """Also returns the network's speed-up."""
    from vodring.live.clock import run_loop
    from vodring.live.peers.client import open_session
    from vodring_lab.runs.live.steering import RunningNetwork

    where, option = (str(ready_file), "--ready-file") if ready_file else (addresses, "--addresses")

    async def send() -> tuple["Outcome", float]:
        async with open_session() as session:
            network = await RunningNetwork.find(session, where, port, option)
            return await network.steer(**event), network.speedup

    return run_loop(send())


def _announce(outcome: "Outcome", news: str) -> None:
    print(f"{news}.")
    for warning in outcome.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if outcome.missed:
        print(
            f"Warning: {len(outcome.reached)} nodes were told, but not {', '.join(outcome.missed)}. "
            "A node learns of it from the others as soon as it is back.",
            file=sys.stderr,
        )
