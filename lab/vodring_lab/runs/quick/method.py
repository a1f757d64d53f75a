"""Chooses the length of a stride, the run of slices and the exact sample for a scenario."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from vodring.model.slicing import Slicing
from vodring.nodes.cache_node import CacheNode
from vodring.nodes.host import Host
from vodring.nodes.setup import Setup
from vodring_lab.experiment import Experiment
from vodring_lab.runs.quick.direct_warmup import DirectWarmup, can_warm_directly
from vodring_lab.runs.quick.validity import (
    LinkWatch,
    eviction_doubts,
    obstacles,
    policy_doubts,
    sample_doubts,
    slice_doubts,
)
from vodring_loadgen.generator import Generator
from vodring_loadgen.quick.choice import PlayerChoice
from vodring_loadgen.readings import Status

_STRIDES = 2  # in a video of the usual length
_MOST_STRIDES = 60
_LIFETIMES = 3  # in a stride at most, since a video that is evicted in mid-view is missed from then on
_LIFETIMES_AT_PEERS = 0.25  # a peer's copy is not kept any longer for being read
_READ_FROM_PEERS = ("tracker", "pool", "peer-table")
_NEWS_IN_A_STRIDE = 3  # messages from one node to another, during a warm-up
_RUNS = 10  # of slices, likewise
_LEAST_RUNS_HELD = 30  # by the smallest cache
_MOST_VIDEOS_LOOKED_AT = 20_000  # the most watched
_PERIODS = 8  # of the measured time, in each of which the links' use is checked
_LONGEST_PERIOD = 3 * 3600.0  # seconds; short enough for the peak of a day
# The share of the measured viewers who play exactly, the fewest of them, and the share of a warm-up's viewers.
_PLAIN_SAMPLE = 0.005, 5, 0.0
_ADAPTIVE_SAMPLE = 0.02, 20, 0.01


class QuickMethod:
    def __init__(self, experiment: Experiment) -> None:
        audience, setup = experiment.audience, experiment.setup
        shares = audience.shares()
        places = np.argsort(-shares)[:_MOST_VIDEOS_LOOKED_AT]
        self._videos = [audience.videos[place] for place in places.tolist()]
        self._weights = shares[places] + 1e-12
        self._experiment = experiment
        self._logged = bool(audience.trace and audience.trace.get("requests"))  # views come with their requests
        self._links: LinkWatch | None = None
        self._choice: PlayerChoice | None = None
        self._warmup: DirectWarmup | None = None
        duration, buffer = self._usual([video.duration for video in self._videos]), setup.scenario.workload.buffer
        self._longest_stride = self._stride_for_evictions(setup)
        self.stride = min(duration / _STRIDES, max(self._longest_stride, duration / _MOST_STRIDES))
        slice_run = self._slice_run(setup)
        # Where whole videos or prefixes stay long, a warm-up leaves the same whenever its bytes are fetched.
        self._hurry = slice_run == 1 and self.stride == duration / _STRIDES
        # A plain video that is fetched in one request or two gains nothing.
        needed = self._logged or setup.catalog.has_renditions or slice_run > 1
        needed = needed or buffer < duration
        self.reason = next(obstacles(setup, self._logged), None) if needed else None
        self.used = bool(needed) and self.reason is None
        self.setup = Setup(setup.scenario, setup.catalog, setup.true_popularity, slice_run) if self.used else setup

    def _usual(self, amounts: list[float]) -> float:
        return float(np.average(amounts, weights=self._weights))

    def _stride_for_evictions(self, setup: Setup) -> float:
        """In seconds. A cache of whole videos keeps one at least while others fill it, if all of them miss."""
        audience, size = self._experiment.audience, self._usual([video.size for video in self._videos])
        rates = [group.rate for group in setup.scenario.groups]
        if setup.scenario.workload.trace or setup.scenario.workload.arrivals != "poisson":
            rates = [audience.total / (audience.duration or 1) / len(setup.topology.proxies)] * len(rates)
        caches = [
            (g.proxy_capacity, r, _LIFETIMES_AT_PEERS if g.sharing_name in _READ_FROM_PEERS else _LIFETIMES)
            for g, r in zip(setup.groups, rates, strict=True)
            if g.policy.whole_videos and not g.slice
        ]
        return min((lives * capacity / size / rate for capacity, rate, lives in caches if capacity), default=math.inf)

    def _slice_run(self, setup: Setup) -> int:
        size, runs = self._usual([video.size for video in self._videos]), []
        for group in {(group.slice, group.proxy_capacity): group for group in setup.groups if group.slice}.values():
            assert group.slice
            slices = self._usual(list(map(Slicing(group.slice, setup.scenario.catalog.block).count, self._videos)))
            cache = min(filter(None, (group.proxy_capacity, group.tracker_capacity)), default=math.inf)
            runs.append(max(2, math.ceil(slices * min(1 / _RUNS, cache / _LEAST_RUNS_HELD / size))))
        return min(runs, default=1)

    def direct(self, generator: Generator, hosts: Mapping[str, Host]) -> None:
        """Call it when the generator's other hooks are set."""
        if not self.used:
            return
        audience, context, on_arrival = generator.audience, generator.context, generator.on_arrival
        adaptive = self.setup.catalog.has_renditions
        share, fewest, warming = _ADAPTIVE_SAMPLE if adaptive else _PLAIN_SAMPLE
        share = min(1.0, max(share, fewest / (audience.total - audience.warmup)))
        self._choice = PlayerChoice(context, self.setup, self.stride, (share, warming), self._hurry)
        context.choose = self._choice.choose
        period = max(self.stride, min(audience.duration / _PERIODS, _LONGEST_PERIOD))

        # Telling other nodes is half the cost of a view with a directory, and a warm-up does not need it at once.
        usual_interval = self.setup.scenario.network.report_interval
        slow_news = self._hurry and bool(self.setup.scenario.workload.warmup)
        if slow_news and self._choice.hurried and not self._logged and can_warm_directly(self.setup):
            self._warm_directly(generator, DirectWarmup(self.setup, hosts, self._choice.hurried))
            slow_news = False
        if slow_news:
            _gather_news(hosts, max(usual_interval, self.stride / _NEWS_IN_A_STRIDE))

        def watch_links(late: float) -> None:
            if generator.measuring_from is not None:
                if self._links is None and slow_news:
                    _gather_news(hosts, usual_interval)
                self._links = self._links or LinkWatch(hosts, period, context.clock.now())
                self._links.look(context.clock.now(), last=generator.started + 1 == generator.total)
            if on_arrival:
                on_arrival(late)

        generator.on_arrival = watch_links

    def _warm_directly(self, generator: Generator, warmup: DirectWarmup) -> None:
        on_measuring = generator.on_measuring

        def end_warmup() -> None:
            warmup.end()
            on_measuring()

        self._warmup, generator.play_warming, generator.on_measuring = warmup, warmup.play, end_warmup

    def uncounted(self) -> dict[str, Status]:
        """The bytes of the warm-up that no node's status has."""
        return self._warmup.statuses() if self._warmup else {}

    def facts(self) -> dict[str, Any]:
        if not self.used:
            return {"used": False, "reason": self.reason}
        return {
            "used": True,
            "stride_seconds": self.stride,
            "slice_run": self.setup.slice_run,
            "direct_warmup": self._warmup is not None,
            "greatest_link_use": self._links.busiest[0] if self._links else 0.0,
            "doubts": [
                *(self._links.doubts() if self._links else ()),
                *eviction_doubts(self.stride, self._longest_stride),
                *policy_doubts(self.setup, self._videos[0], self._logged),
                *slice_doubts(self._choice.unread_share if self._choice else 0.0, bool(self._videos[0].segments)),
                *sample_doubts(self._experiment.audience, self._choice.switch_share if self._choice else 0.0),
            ],
        }


def _gather_news(hosts: Mapping[str, Host], seconds: float) -> None:
    for host in hosts.values():
        if isinstance(host.node, CacheNode):
            for outbox in host.node.outboxes.values():
                outbox.gather_for(seconds)
