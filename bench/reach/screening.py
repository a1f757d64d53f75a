"""Tries many settings of the slice policies cheaply, by replaying a run's requests through the policies alone."""

import random
import zlib
from collections.abc import Iterator
from typing import NamedTuple
from unittest.mock import patch

from bench.reach.workloads import Case, Settings
from vodring.model.catalog import Video
from vodring.model.slicing import Slicing
from vodring.model.store import Store
from vodring.nodes.cache.policy_runner import PolicyRunner
from vodring.nodes.counters import Counters
from vodring.nodes.proxy import Proxy
from vodring.nodes.setup import Setup
from vodring.nodes.transport import Ask, Sink
from vodring.policies import Site
from vodring_lab.built_in import load_scenario
from vodring_lab.experiment import prepare
from vodring_lab.runs.virtual import run_virtual

HASHED: Settings = {"caching.sharing": "hash", "caching.load_bound": 1000}  # no slice ever leaves its owner
ADMIT_AFTER = (1, 2, 3)
OPTIONS: dict[str, list[Settings]] = {
    "lru": [{}],
    "arc": [{}],
    "s3-fifo": [{"promote_after": hits, "small": small} for hits in (1, 2) for small in ("10%", "2%")],
    "tinylfu": [{"sample": sample, "window": window} for sample in (5, 10, 30, 100) for window in ("1%", "10%")],
}


class Asked(NamedTuple):
    proxy: str
    video: Video
    start: int
    end: int
    measured: bool


class Screen:
    def __init__(self, case: Case, seed: int) -> None:
        self._case = case
        self._seed = seed
        self._requests: list[Asked] = []
        serve = Proxy.serve_viewer

        async def record(proxy: Proxy, ask: Ask, sink: Sink) -> None:
            self._requests.append(Asked(proxy.name, ask.video, ask.start, ask.end, not ask.account.endswith("warmup")))
            await serve(proxy, ask, sink)

        with patch.object(Proxy, "serve_viewer", record):
            plain = {"seed": seed, "caching.policy": "none", "caching.sharing": "none"}
            experiment = prepare(load_scenario(case.base, case.settings | plain))
            run_virtual(experiment)
        self._catalog = experiment.setup.catalog
        self._requests = [asked._replace(video=self._catalog.get(asked.video.id)) for asked in self._requests]

    def best(self, policy: str) -> tuple[int, Settings]:
        """Its least origin bytes, and the settings. It chooses its options, then `admit_after`, then the slice."""
        best = HASHED | {"caching.policy": policy, "caching.slice": self._case.slices[0]}
        tried: dict[str, int] = {}

        def missed(settings: Settings) -> int:
            if (key := repr(sorted(settings.items()))) not in tried:
                tried[key] = self._missed(settings)
            return tried[key]

        best |= {"caching.admit_after": 1}
        for choices in self._choices(policy):
            best = min((best | choice for choice in choices), key=missed)
        return missed(best), best

    def _choices(self, policy: str) -> Iterator[list[Settings]]:
        yield [{f"caching.{policy}.{key}": value for key, value in each.items()} for each in OPTIONS[policy]]
        yield [{"caching.admit_after": count} for count in ADMIT_AFTER]
        yield [{"caching.slice": size} for size in self._case.slices]

    def _missed(self, settings: Settings) -> int:
        scenario = load_scenario(self._case.base, self._case.settings | settings | {"seed": self._seed})
        setup, runners = Setup(scenario, self._catalog), {}
        topology, block = setup.topology, scenario.catalog.block
        for proxy in topology.proxies:
            group = setup.group_of(proxy)
            runners[proxy] = runner = PolicyRunner(Store(setup.capacity(proxy)), self._catalog, Counters())
            admit_after = group.caching.admit_after
            site = Site(proxy, self._catalog, block, random.Random(1), sliced=True, admit_after=admit_after)
            runner.install(group.policy, site, group.options)
        slicing, missed = Slicing(scenario.caching.slice, 2**50), 0
        for time, (proxy, video, start, end, measured) in enumerate(self._requests):
            cluster = topology.members[topology.tracker_of[proxy]]
            for first, last in slicing.window(video, start, end):
                runner = runners[cluster[zlib.crc32(f"{first} {video.id}".encode()) % 16381 % len(cluster)]]
                missed += measured * runner.store.missing(video, first, last)
                runner.request(video, [(first, last)], time)
        return missed
