"""Measures how well this machine keeps time during a live run. The result's findings say what follows from it."""

import asyncio
import itertools
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import aiohttp
from yarl import URL

from vodring.live.clock import LAG_BOUNDS, LagMeter
from vodring_loadgen.players.http_target import with_path

_LATE = 0.1  # real seconds
_ASK_EVERY = 0.25


def _share_late(counts: Sequence[int]) -> float:
    return sum(counts[LAG_BOUNDS.index(_LATE) + 1 :]) / max(1, sum(counts))


class MachineLoad:
    def __init__(self) -> None:
        self.timers = LagMeter()
        self.arrivals = LagMeter()
        self._requests = LagMeter()

    async def time_requests(self, session: aiohttp.ClientSession, urls: Iterable[str]) -> None:
        """How long a request that no link delays takes, on the machine as loaded as it is."""
        for url in itertools.cycle(URL(with_path(url, "/healthz"), encoded=True) for url in urls):
            await asyncio.sleep(_ASK_EVERY)
            began = time.perf_counter()
            with suppress(aiohttp.ClientError, TimeoutError):
                async with asyncio.timeout(1), session.get(url) as response:
                    await response.read()
                self._requests.observe(time.perf_counter() - began)

    def facts(self, lags: Mapping[str, Sequence[int]]) -> dict[str, Any]:
        """`lags` has each node's histogram of lateness. All times are real seconds."""
        own = max(_share_late(self.timers.counts), _share_late(self.arrivals.counts))
        return {
            "behind": {node: _share_late(counts) for node, counts in lags.items()} | {"the load generator": own},
            "late_seconds": _LATE,
            "request_seconds": self._requests.mean,
            "timer_seconds": self.timers.mean,
        }
