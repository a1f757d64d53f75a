"""Plays an experiment in virtual time."""

import time
from pathlib import Path

from vodring.model.topology import ORIGIN
from vodring.nodes.transport import PLACEMENT
from vodring.virtual.loop import VirtualClock
from vodring.virtual.network import VirtualNetwork
from vodring_lab.experiment import Experiment
from vodring_lab.results.files import Result
from vodring_lab.results.folder import logging_views
from vodring_lab.results.result import build_result
from vodring_lab.results.settling import Settling
from vodring_lab.runs.quick.method import QuickMethod
from vodring_lab.runs.watcher import Watcher
from vodring_loadgen.accounts import measured_bytes
from vodring_loadgen.generator import Generator
from vodring_loadgen.players.player import PlayerContext
from vodring_loadgen.readings import Readings, Status

_ACCOUNT = "run"
_LOOK_EVERY = 0.1  # real seconds


def run_virtual(experiment: Experiment, out: Path | None = None, watcher: Watcher | None = None) -> Result:
    """Writes views.csv to `out`, if given. No event loop may be running in this thread."""
    clock, watcher = VirtualClock(), watcher or Watcher()
    watcher.busy(f"starting {len(experiment.setup.topology.nodes):,} nodes")
    quick = QuickMethod(experiment) if experiment.scenario.workload.quick else None
    network = VirtualNetwork(quick.setup if quick else experiment.setup, clock)
    return clock.run(play_virtual(experiment, network, out, watcher, quick))


async def play_virtual(
    experiment: Experiment,
    network: VirtualNetwork,
    out: Path | None,
    watcher: Watcher,
    quick: QuickMethod | None = None,
) -> Result:
    began = next_look = time.perf_counter()
    scenario, hosts, readings = experiment.scenario, network.hosts, Readings()
    settling = Settling([site.name for site in scenario.sites])
    generator = Generator(PlayerContext(scenario, network.clock, network, _ACCOUNT), experiment.audience)

    def statuses() -> dict[str, Status]:
        return {name: host.status(brief=True) for name, host in hosts.items()}

    def start_counting() -> None:
        readings.update(statuses())
        readings.count_from_here(_ACCOUNT)

    def note_last_arrival() -> None:
        readings.update(statuses())
        readings.note_last_arrival()

    def has_settled() -> bool:
        if generator.warmup < settling.next_look:
            return False
        return settling.look(generator.warmup, statuses() | (quick.uncounted() if quick else {}))

    def schedule() -> None:
        for host in hosts.values():
            host.schedule(scenario.faults, generator.zero, scenario.changes)

    def look(_: object) -> None:
        nonlocal next_look
        if time.perf_counter() >= next_look:
            next_look = time.perf_counter() + _LOOK_EVERY
            watcher.interrupt = generator.stop
            watcher.look(generator, readings)
            if watcher.stop or any(host.counters.error for host in hosts.values()):
                generator.stop()

    if scenario.workload.warmup:
        generator.on_measuring = start_counting
    generator.has_settled, generator.on_zero = has_settled, schedule
    generator.on_arrival, generator.on_end, generator.on_last_arrival = look, [look], note_last_arrival
    if quick:
        quick.direct(generator, hosts)
    network.start()
    with logging_views(generator, out):
        await generator.play()
    readings.update({name: host.status() for name, host in hosts.items()})
    watcher.look(generator, readings)
    accounts = readings.counters(ORIGIN)["accounts"]
    origin_bytes = sum(measured_bytes(accounts, _ACCOUNT).values()) + accounts[PLACEMENT]
    return build_result(
        "virtual",
        scenario,
        generator,
        readings,
        origin_bytes,
        experiment.warnings,
        time.perf_counter() - began,
        quick=quick and quick.facts(),
    )
