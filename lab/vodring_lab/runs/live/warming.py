"""Decides when a live run's automatic warm-up is over."""

import asyncio
import dataclasses
from collections.abc import Mapping, Sequence

from vodring.model.topology import ORIGIN
from vodring_lab.experiment import Experiment
from vodring_lab.results.settling import Settling
from vodring_lab.runs.virtual import run_virtual
from vodring_lab.runs.watcher import Watcher
from vodring_loadgen.audience import Audience, open_audience
from vodring_loadgen.players.player import Player
from vodring_loadgen.readings import Status


class LiveSettling:
    def __init__(self, ours: bool, sites: Sequence[str]) -> None:
        self.settled = False
        self._ours = ours
        self._settling = Settling(sites)
        self._viewer_bytes = self._missed_bytes = 0

    def ended(self, view: Player) -> None:
        self._viewer_bytes += sum(view.by_source.values())
        self._missed_bytes += view.by_source.get(ORIGIN, 0)

    def due(self, views: int) -> bool:
        return not self.settled and views >= self._settling.next_look

    def look(self, views: int, statuses: Mapping[str, Status]) -> None:
        """Of somebody else's cache, only the hits and misses that it reports are known."""
        if self._ours:
            self.settled = self._settling.look(views, statuses)
        else:
            self.settled = self._settling.look(views, {ORIGIN: {"origin_sent": self._missed_bytes}}, self._viewer_bytes)


async def agreed_warmup(audience: Audience, watcher: Watcher) -> tuple[Audience, bool]:
    """For shards, which must all measure from the same view: each plays the same warm-up in virtual time first.

    Returns an audience that warms for just so long, and whether the figures had settled by then.
    """
    scenario = audience.scenario
    brief = scenario.model_copy(update={"workload": scenario.workload.model_copy(update={"views": 1, "quick": True})})
    trial, follower = Experiment.of(brief, open_audience(brief, audience.catalog)), Watcher()
    watcher.busy("finding the warm-up that all shards will use")
    try:
        result = await asyncio.to_thread(run_virtual, trial, None, follower)
    finally:
        follower.stop = True
    views = result["warmup_views"]
    return dataclasses.replace(audience, most_warmup=views, pinned=True), views < audience.most_warmup
