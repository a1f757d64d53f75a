"""A whole live run: start the network, play the workload, stop."""

from pathlib import Path

from vodring.live.clock import run_loop
from vodring.live.peers.client import open_session
from vodring_lab.experiment import Experiment
from vodring_lab.results.files import Result
from vodring_lab.runs.live.discovery import Servers
from vodring_lab.runs.live.launcher import LocalNetwork
from vodring_lab.runs.live.load import Load, LoadOptions
from vodring_lab.runs.live.videos import content_check
from vodring_lab.runs.watcher import Watcher


def run_live(
    experiment: Experiment,
    out: Path | None = None,
    watcher: Watcher | None = None,
    processes: int | None = None,
    port: int = 0,
    metrics_port: int | None = None,
) -> Result:
    """Writes views.csv to `out`, if given. No event loop may be running in this thread."""
    watcher = watcher or Watcher()
    watcher.busy(f"starting {len(experiment.setup.topology.nodes):,} nodes")
    with LocalNetwork(experiment.setup, port, processes=processes) as network:
        return run_loop(_play(experiment, network, out, watcher, LoadOptions(metrics_port=metrics_port, fresh=True)))


async def _play(
    experiment: Experiment, network: LocalNetwork, out: Path | None, watcher: Watcher, options: LoadOptions
) -> Result:
    scenario, addresses = experiment.scenario, network.addresses
    watcher.say(f"Starting {len(addresses)} nodes in {len(set(network.processes.values()))} processes")
    async with open_session(scenario.limits.idle) as session:
        await network.wait_until_ready(session)
        urls = {node: address.url for node, address in addresses.items()}
        load = Load(
            session,
            Servers(scenario, experiment.audience, urls, addresses, check=content_check(scenario)),
            options,
            watcher,
        )
        load.warnings = experiment.warnings

        def note_deaths() -> None:
            for node, death in network.new_deaths().items():
                load.note_death(node, f"{death} during the run.")

        load.on_look = note_deaths
        return await load.run(out)
