"""`run` and `load`: the commands that play a workload."""

import dataclasses
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vodring.errors import InputError, RunError
from vodring_lab.cli import common
from vodring_lab.cli.common import AddressBook, AsJson, OutFolder, Processes, ScenarioName, Settings
from vodring_lab.cli.signals import stopping_on_signals

if TYPE_CHECKING:
    from vodring_lab.results.files import Result

MetricsPort = Annotated[
    int | None,
    typer.Option(min=0, max=65535, help="Serve the viewers' /metrics on this port.  [default: 7999, if free]"),
]


def run(
    scenario: ScenarioName = "demo",
    settings: Settings = None,
    virtual: Annotated[
        bool, typer.Option("--virtual", help="Simulate in one process, without waiting for real time.")
    ] = False,
    quick: Annotated[
        bool, typer.Option("--quick", help="In virtual time, and faster: most viewers make a few large requests.")
    ] = False,
    both: Annotated[bool, typer.Option("--both", help="Live and in virtual time, side by side.")] = False,
    out: OutFolder = None,
    as_json: AsJson = False,
    processes: Processes = None,
    port: Annotated[int, typer.Option(min=0, help="Ports count up from here; 0 picks free ones.")] = 0,
    metrics_port: MetricsPort = None,
) -> None:
    """Start the network, play the workload, print a summary and stop."""
    from vodring_lab.api import run_and_save
    from vodring_lab.built_in import is_trace
    from vodring_lab.cli.describing import default_network
    from vodring_lab.cli.display import Display
    from vodring_lab.experiment import prepare

    if both and (virtual or quick):
        raise InputError(
            f"--both compares a live run with an exact virtual one; leave out --{'quick' if quick else 'virtual'}"
        )
    chosen = common.open_scenario(scenario, [*(settings or ()), *(["workload.quick=true"] if quick else ())])
    folder, results, experiment = common.out_folder(out, scenario), [], None
    for mode in ("live", "virtual") if both else ("virtual" if virtual or quick else "live",):
        with Display(chosen, mode) as display, stopping_on_signals(display):
            display.busy("preparing the videos and the viewers")
            experiment = experiment or prepare(chosen)
            if is_trace(scenario) and not (both and mode == "virtual") and not common.describes_caches(settings):
                display.say(default_network(experiment))
            if both:
                experiment = dataclasses.replace(experiment, audience=experiment.audience.comparable())
            options = {"processes": processes, "port": port, "metrics_port": metrics_port}
            results.append(
                run_and_save(experiment, mode == "virtual", folder / mode if both else folder, display, **options)
            )
        if display.stop or not results[-1]["complete"]:
            break
    finish(results, folder, as_json, as_list=both)


def load(
    scenario: ScenarioName = "demo",
    settings: Settings = None,
    targets: Annotated[
        list[str] | None,
        typer.Option(
            "--target", metavar="URL", help="Send the viewers here: any server with /videos/{id}. Repeatable."
        ),
    ] = None,
    headers: Annotated[
        list[str] | None,
        typer.Option(
            "--header", "-H", metavar="'NAME: VALUE'", help="Send this header with every request. Repeatable."
        ),
    ] = None,
    origin: Annotated[
        str | None, typer.Option(metavar="URL", help="The vodring origin behind your --target, to count its bytes.")
    ] = None,
    port: Annotated[int, typer.Option(help="The port that `up` was given.")] = 8000,
    addresses: AddressBook = None,
    out: OutFolder = None,
    as_json: AsJson = False,
    wait: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="Keep trying to reach the network for this long.")
    ] = 0,
    shard: Annotated[
        str, typer.Option(metavar="I/N", help="Play the I-th of N shares of the workload; see `merge`.")
    ] = "1/1",
    start_at: Annotated[
        float | None, typer.Option(metavar="UNIX_TIME", help="Start then, in step with other shards.")
    ] = None,
    await_scrape: Annotated[
        float,
        typer.Option(
            min=0, metavar="SECONDS", help="Start the viewers only after /metrics has been scraped, or after this long."
        ),
    ] = 0,
    metrics_port: MetricsPort = None,
    metrics_host: Annotated[str, typer.Option(help="The address that --metrics-port listens on.")] = "127.0.0.1",
    linger: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="Serve /metrics for this long after the end.")
    ] = 0,
) -> None:
    """Play the workload against a running network, or against somebody else's cache."""
    from vodring.live.clock import run_loop
    from vodring.live.peers.client import open_session
    from vodring_lab.api import save
    from vodring_lab.cli.display import Display
    from vodring_lab.cli.serving import find_addresses
    from vodring_lab.results.folder import make_folder
    from vodring_lab.runs.live.discovery import discover
    from vodring_lab.runs.live.load import Load, LoadOptions
    from vodring_lab.runs.live.targets import parse_headers

    share = re.fullmatch(r"([0-9]{1,6})/([0-9]{1,6})", shard)
    if share is None or not 1 <= int(share[1]) <= int(share[2]):
        raise InputError(f'--shard {shard}: write I/N with I from 1 to N, like "2/3"')
    chosen, folder = common.open_scenario(scenario, settings), common.out_folder(out, scenario)
    book = find_addresses(chosen, port, addresses)
    options = LoadOptions((int(share[1]), int(share[2])), start_at, metrics_port, metrics_host, linger, await_scrape)

    sent = parse_headers(headers or ())

    async def play() -> "Result":
        async with open_session(chosen.limits.idle) as session:
            session.headers.update(sent)
            display.busy("reaching the servers and preparing the viewers")
            servers = await discover(session, chosen, book, targets or (), origin, wait)
            display.describe(servers.scenario, "live", foreign=not servers.ours)
            make_folder(folder)
            return await Load(session, servers, options, display).run(folder)

    with Display(chosen, "live", foreign=bool(targets)) as display, stopping_on_signals(display):
        result = run_loop(play())
        save(result, folder, None, display)
    finish([result], folder, as_json)


def finish(results: list["Result"], folder: Path, as_json: bool, as_list: bool = False) -> None:
    from vodring_lab.cli.summary import print_summary

    if as_json:
        common.print_json(results if as_list else results[0])
    else:
        print_summary(results, folder)
    for result in results:
        if result["error"]:
            raise RunError(result["error"])
        if result["corrupt"]:
            raise RunError(f"{result['corrupt']:,} views got a wrong byte; views.csv in {folder} lists them")
        if not result["complete"]:
            raise typer.Exit(common.INTERRUPTED)
