"""`up` and `serve`: the commands that keep nodes running."""

import json
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vodring.errors import InputError
from vodring_lab.cli import common
from vodring_lab.cli.common import AddressBook, Processes, ScenarioName, Settings

if TYPE_CHECKING:
    from vodring.live.addresses import Addresses
    from vodring.scenario import Scenario

Port = Annotated[int, typer.Option(min=0, help="Ports count up from here, the origin first.")]


def find_addresses(scenario: "Scenario", port: int, where: str | None) -> "Addresses":
    from vodring.live.addresses import counted_addresses, read_addresses
    from vodring.model.topology import Topology

    topology = Topology.of(scenario)
    return read_addresses(where, topology) if where else counted_addresses(topology, port)


def load_command(
    scenario: str, settings: list[str] | None, port: int, nodes: dict[str, Any], ready_file: Path | None
) -> str:
    """What to type to play this scenario's viewers against the network that `up` has started."""
    words = ["vodring", "load", *([] if scenario == "demo" else [scenario])]
    words += [word for setting in settings or () for word in ("--set", setting)]
    if port == 0 and ready_file:
        words += ["--addresses", str(ready_file)]
    elif port == 0:
        words += [word for node in nodes if node.startswith("proxy") for word in ("--target", nodes[node]["url"])]
    elif port != 8000:
        words += ["--port", str(port)]
    return shlex.join(words)


def _say(news: str) -> None:
    print(news, file=sys.stderr, flush=True)


def up(
    scenario: ScenarioName = "demo",
    settings: Settings = None,
    port: Annotated[int, typer.Option(min=0, help="Ports count up from here; 0 picks free ones.")] = 8000,
    ready_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the nodes' addresses here, once all answer.")
    ] = None,
    host: Annotated[str, typer.Option(help="The address that the public ports listen on.")] = "127.0.0.1",
    processes: Processes = None,
) -> None:
    """Start the network and keep it up until Ctrl-C."""
    from vodring.live.clock import run_loop
    from vodring.live.content.opening import real_catalog
    from vodring_lab.results.files import write_whole
    from vodring_lab.runs.live.launcher import LocalNetwork
    from vodring_lab.runs.live.node_process import node_setup
    from vodring_lab.runs.live.serving import keep_up

    chosen = common.open_scenario(scenario, settings)
    if ready_file and (ready_file.is_dir() or not ready_file.parent.is_dir()):
        raise InputError(f"--ready-file {ready_file}: give a file's name in a folder that exists")

    def announce() -> None:
        nodes = network.describe()
        for node, about in nodes["nodes"].items():
            print(f"{node:<12} {about['url']}  pid {about['pid']}")
        command = load_command(scenario, settings, port, nodes["nodes"], ready_file)
        print(f"The network is up. Play viewers with `{command}`; Ctrl-C stops it.")
        if port or ready_file:
            where = ["--ready-file", str(ready_file)] if ready_file else ["--port", str(port)] * (port != 8000)
            fault = shlex.join(["vodring", "fault", "tracker-1", "--for", "30s", *where])
            print(f"Break or change it with `fault`, `heal` and `change`, like `{fault}`.")
        sys.stdout.flush()
        if ready_file:
            write_whole(ready_file, json.dumps(nodes, indent=1) + "\n")

    with LocalNetwork(node_setup(chosen, real_catalog(chosen, warn=_say)), port, host, processes) as network:
        if ready_file:
            ready_file.unlink(missing_ok=True)
        try:
            run_loop(keep_up(network, announce, _say))
        finally:
            if ready_file:
                ready_file.unlink(missing_ok=True)


def serve(
    node: Annotated[str, typer.Option(metavar="NAME", help="Like origin, tracker-1 or proxy-1-2 (site 1, proxy 2).")],
    scenario: ScenarioName = "demo",
    settings: Settings = None,
    port: Port = 8000,
    addresses: AddressBook = None,
    host: Annotated[str, typer.Option(help="The address that both of the node's ports listen on.")] = "127.0.0.1",
) -> None:
    """Run one node, as a container does."""
    from vodring.live.clock import run_loop
    from vodring.scenario.section import suggest
    from vodring_lab.runs.live.serving import serve_one

    chosen = common.open_scenario(scenario, settings)
    book = find_addresses(chosen, port, addresses)
    if node not in book:
        raise InputError(f"--node {node}: {chosen.source} has no such node; {suggest(node, book)}")
    run_loop(serve_one(chosen, node, book, host, _say))
