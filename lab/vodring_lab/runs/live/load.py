"""Plays a workload against running servers, and reads from the nodes what only they know."""

import asyncio
import gc
import itertools
import secrets
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

import aiohttp

from vodring.errors import InputError
from vodring.live.addresses import LOOPBACK, listen, url_of
from vodring.live.clock import LagMeter, LiveClock
from vodring.live.http.listener import Listener
from vodring.live.peers.client import HttpTransport
from vodring.model.topology import ORIGIN
from vodring.nodes.transport import PLACEMENT, UnreachableError
from vodring_lab.results.folder import logging_views
from vodring_lab.results.result import Result, build_result
from vodring_lab.runs.live.discovery import Servers, read_statuses
from vodring_lab.runs.live.machine_load import lag_warnings, overhead_warnings, share_late
from vodring_lab.runs.live.node_process import allow_many_connections
from vodring_lab.runs.watcher import Watcher
from vodring_loadgen.generator import Generator
from vodring_loadgen.metrics import ViewerMetrics
from vodring_loadgen.players.http_target import HttpTarget
from vodring_loadgen.players.player import PlayerContext
from vodring_loadgen.readings import Readings

DEFAULT_METRICS_PORT = 7999  # just below the nodes' ports
_LOOK_EVERY = 0.25  # real seconds
_READ_EVERY = 1.0


@dataclass(frozen=True)
class LoadOptions:
    shard: tuple[int, int] = (1, 1)
    start_at: float | None = None  # Unix time, for generators that share a workload
    metrics_port: int | None = None
    metrics_host: str = LOOPBACK
    linger: float = 0.0  # real seconds to go on serving /metrics, for a last scrape
    fresh: bool = False  # the nodes were started for this run, so all that they have done counts


class Load:
    def __init__(
        self, session: aiohttp.ClientSession, servers: Servers, options: LoadOptions, watcher: Watcher
    ) -> None:
        scenario = servers.scenario
        self.warnings = [*servers.audience.warnings, *servers.warnings]
        self.on_look: Callable[[], object] = lambda: None
        self._session = session
        self._servers = servers
        self._options = options
        self._watcher = watcher
        self._account = secrets.token_hex(6)
        self._target = HttpTarget(session, servers.urls, scenario.live, servers.ours)
        clock = LiveClock(scenario.live.speedup)
        context = PlayerContext(
            scenario, clock, self._target, self._account, servers.check, scenario.live.shrink, servers.stand_ins
        )
        self._generator = Generator(context, servers.audience, options.shard)
        self._metrics = ViewerMetrics(self._generator)
        self._readings = Readings()
        self._reading = asyncio.Lock()
        self._lag = LagMeter()
        self._lateness = LagMeter()
        self._handling = LagMeter()
        self._node_urls = {node: address.url for node, address in servers.addresses.items()}
        self._tasks: list[asyncio.Task[None]] = []

    async def run(self, out: Path | None) -> Result:
        allow_many_connections()
        generator, options, scenario = self._generator, self._options, self._servers.scenario
        with ExitStack() as cleanup:
            await self._serve_metrics(cleanup)
            await self._read(count_from_here=not options.fresh)
            generator.context.on_start = self._metrics.started
            generator.on_end = [self._metrics.ended]
            generator.on_arrival = self._arrived
            if scenario.workload.warmup:
                generator.on_measuring = lambda: self._tasks.append(
                    asyncio.create_task(self._read(count_from_here=True))
                )
            gc.freeze()
            cleanup.callback(gc.unfreeze)
            if options.start_at and options.start_at < time.time():
                self.warnings.append(f"This generator started {time.time() - options.start_at:.1f} s after --start-at.")
            while options.start_at and (early := options.start_at - time.time()) > 0 and not self._watcher.stop:
                await asyncio.sleep(min(early, _LOOK_EVERY))
            began = time.perf_counter()
            await self._schedule_faults(scenario.to_dict()["faults"])
            self._tasks += map(
                asyncio.create_task,
                (
                    self._lag.run(),
                    self._look(),
                    self._keep_reading(),
                ),
            )
            if self._servers.ours and scenario.live.speedup > 1:
                self._tasks.append(asyncio.create_task(self._time_requests()))
            try:
                with logging_views(generator, out):
                    await generator.play()
            finally:
                for task in self._tasks:
                    task.cancel()
            elapsed = time.perf_counter() - began
            await self._read(brief=False)
            self._watcher.look(generator, self._readings)
            result = build_result(
                "live", scenario, generator, self._readings, self._origin_bytes(), self._caveats(), elapsed
            )
            await self._schedule_faults([])
            await asyncio.sleep(0 if self._watcher.stop else options.linger)
        return (
            result
            | ({"shard": list(options.shard)} if options.shard[1] > 1 else {})
            | ({} if self._servers.ours else {"targets": list(self._servers.urls)})
        )

    async def _serve_metrics(self, cleanup: ExitStack) -> None:
        """Only a port that was asked for has to be free."""
        options = self._options
        port = DEFAULT_METRICS_PORT if options.metrics_port is None else options.metrics_port
        try:
            socket = listen(options.metrics_host, port, "the viewers' /metrics", "choose another with --metrics-port")
        except InputError:
            if options.metrics_port is None:
                return
            raise
        listener = Listener(self._metrics.handle, self._servers.scenario.limits, public=True)
        await listener.start(socket)
        cleanup.callback(listener.close)
        if options.metrics_port == 0:
            self._watcher.say(f"The viewers' metrics are at {url_of(*socket.getsockname()[:2])}/metrics")

    def _arrived(self, late: float) -> None:
        real = late / self._servers.scenario.live.speedup
        self._lateness.observe(real)
        self._metrics.lateness.observe(real)

    async def _look(self) -> None:
        while not self._watcher.stop and not any(status.get("error") for status in self._readings.latest.values()):
            self.on_look()
            self._watcher.look(self._generator, self._readings)
            await asyncio.sleep(_LOOK_EVERY)
        self._generator.stop()

    async def _keep_reading(self) -> None:
        """So that little is lost with a node that is killed."""
        while True:
            await asyncio.sleep(_READ_EVERY * max(1, len(self._node_urls) / 10))
            await self._read()

    async def _read(self, brief: bool = True, count_from_here: bool = False) -> None:
        async with self._reading:
            statuses = await read_statuses(self._session, self._node_urls, brief)
            self._readings.update(statuses)
            if count_from_here:
                self._readings.count_from_here(self._account)
        if not brief and (silent := [node for node in self._node_urls if node not in statuses]):
            self.warnings.append(
                f"At the end there was no answer from {', '.join(silent)}; their figures are missing or end early."
            )

    async def _time_requests(self) -> None:
        """How long a request that no link delays takes, on the machine as loaded as it is."""
        for node in itertools.cycle(dict.fromkeys(self._servers.stand_ins.values()) or self._servers.urls):
            await asyncio.sleep(_LOOK_EVERY)
            began = time.perf_counter()
            with suppress(aiohttp.ClientError, TimeoutError):
                async with asyncio.timeout(1), self._session.get(f"{self._servers.urls[node]}/healthz") as response:
                    await response.read()
                self._handling.observe(time.perf_counter() - began)

    async def _schedule_faults(self, faults: list[object]) -> None:
        """Of several generators, the first speaks for all."""
        servers = self._servers
        if not servers.scenario.faults or self._options.shard[0] > 1:
            return
        transport, nodes = (
            HttpTransport(servers.scenario, servers.addresses, self._session),
            list(servers.addresses) if servers.ours else [],
        )
        answers = await asyncio.gather(
            *(transport.post(node, "/faults", {"faults": faults}, 0) for node in nodes), return_exceptions=True
        )
        missed = [answer.node for answer in answers if isinstance(answer, UnreachableError)]
        if faults and (missed or not nodes):
            self.warnings.append(
                f"The faults were not scheduled on {', '.join(missed) or 'the target'}: no private port answered."
            )

    def _origin_bytes(self) -> int | None:
        if ORIGIN not in self._readings.latest:
            return None
        counters = self._readings.counters(ORIGIN)
        accounts: dict[str, int] = counters["accounts"]
        if self._servers.ours:
            return accounts.get(self._account, 0) + accounts[PLACEMENT]
        # A foreign cache may drop the header that names the account, so everything but known warm-up counts.
        return max(
            accounts.get(self._account, 0), int(counters["origin_sent"]) - accounts.get(f"{self._account}.warmup", 0)
        )

    def _caveats(self) -> list[str]:
        readings, speedup = self._readings, self._servers.scenario.live.speedup
        lags = {node: readings.counters(node)["lag"] for node in readings.latest}
        own = max(self._lag.counts, self._lateness.counts, key=share_late)
        warnings = self.warnings + self._target.warnings + lag_warnings(lags | {"the load generator": own}, speedup)
        # A start takes about two requests, and a timer each for the arrival, the delay and the first block.
        overhead = 2 * self._handling.mean + 3 * self._lag.mean
        warnings += overhead_warnings(overhead, speedup, self._generator.tally.waits.summary()["mean"])
        if ORIGIN not in readings.latest:
            warnings.append(
                "The origin's /status could not be read, so origin_bytes is not known; give its URL with --origin."
            )
        if ORIGIN in readings.restarted:
            warnings.append("The origin was restarted; origin_bytes lacks what it sent in its last second or so.")
        if others := [node for node in dict.fromkeys(readings.restarted) if node != ORIGIN]:
            warnings.append(f"Restarted during the run, with an empty cache: {', '.join(others)}.")
        if self._target.unlabelled:
            warnings.append(
                f"{self._target.unlabelled:,} responses had no Cache-Status or X-Cache-Status header, "
                "and were counted as misses."
            )
        elif not self._servers.ours:
            warnings.append(
                "Each response counts whole as the hit or miss that its header says; origin_offload is exact."
            )
        return warnings
