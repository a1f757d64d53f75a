"""Plays a workload against running servers, and reads from the nodes what only they know."""

import asyncio
import gc
import secrets
import time
from collections.abc import Callable, Coroutine
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import aiohttp

from vodring.errors import InputError
from vodring.live.addresses import LOOPBACK, listen, url_of
from vodring.live.clock import LiveClock
from vodring.live.http.listener import Listener
from vodring.live.peers.client import HttpTransport
from vodring_lab.results.files import Result
from vodring_lab.results.folder import logging_views
from vodring_lab.results.result import build_result
from vodring_lab.runs.live.accounts import caveats, origin_bytes
from vodring_lab.runs.live.deaths import Deaths
from vodring_lab.runs.live.discovery import Servers
from vodring_lab.runs.live.machine_load import MachineLoad
from vodring_lab.runs.live.node_process import allow_many_connections
from vodring_lab.runs.live.statuses import read_statuses
from vodring_lab.runs.live.steered import SteeredEvents
from vodring_lab.runs.live.warming import LiveSettling, agreed_warmup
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
    await_scrape: float = 0.0  # real seconds to wait at most for a first scrape, before the first viewer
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
        self._target = HttpTarget(
            session,
            servers.urls,
            scenario.live,
            servers.ours,
            failover=scenario.workload.failover,
        )
        clock = LiveClock(scenario.live.speedup)
        context = PlayerContext(
            scenario, clock, self._target, self._account, servers.check, scenario.live.shrink, servers.stand_ins
        )
        self._generator = Generator(context, servers.audience, options.shard)
        self._metrics = ViewerMetrics(self._generator)
        self._readings = Readings()
        self._reading = asyncio.Lock()
        self._machine = MachineLoad()
        self._deaths = Deaths(clock)
        self._steered = SteeredEvents(clock)
        self._settling = LiveSettling(servers.ours, [site.name for site in scenario.sites])
        self._node_urls = {node: address.url for node, address in servers.addresses.items()}
        self._tasks: list[asyncio.Task[None]] = []

    async def run(self, out: Path | None) -> Result:
        allow_many_connections()
        generator, options, servers = self._generator, self._options, self._servers
        with ExitStack() as cleanup:
            await self._serve_metrics(cleanup)
            await self._get_ready()
            gc.freeze()
            cleanup.callback(gc.unfreeze)
            self._watcher.interrupt = lambda: None  # `_look` sees the request soon enough
            await self._wait_for_start()
            began, first_viewer = time.perf_counter(), generator.context.clock.now()
            if not generator.warming:
                await self._schedule(begin=True)
            await self._play(out)
            elapsed = time.perf_counter() - began
            await asyncio.gather(self._read(brief=False), self._schedule(begin=False))
            self._watcher.look(generator, self._readings)
            result = build_result(
                "live",
                servers.scenario,
                generator,
                self._readings,
                origin_bytes(self._readings, self._account, servers.ours),
                self.warnings + caveats(self._readings, self._target, servers.ours, servers.check is not None),
                elapsed,
                events=self._deaths.events(generator.zero),
                steered=self._steered.since(first_viewer, generator.zero),
                machine=self._machine.facts(
                    {node: self._readings.counters(node)["lag"] for node in self._readings.latest}
                ),
                shard=list(options.shard) if options.shard[1] > 1 else None,
                targets=None if servers.ours else list(servers.urls),
            )
            await self._sleep_until(time.time() + options.linger)
        return result

    def note_death(self, node: str, sentence: str) -> None:
        if self._deaths.died(node):
            self._watcher.say(sentence)
            self.warnings.append(sentence)

    async def _get_ready(self) -> None:
        generator, servers = self._generator, self._servers
        if servers.scenario.workload.quick:
            self.warnings.append("workload.quick has no effect on a live run; add --virtual to use it.")
        advice = "" if servers.scenario.workload.failover else " Its viewers fail unless workload.failover is true."
        for node in servers.dead:
            self.note_death(node, f"{node} did not answer when the load began.{advice}")
        if generator.warming and self._options.shard[1] > 1:
            generator.audience, self._settling.settled = await agreed_warmup(generator.audience, self._watcher)
        await self._read(count_from_here=not self._options.fresh)
        generator.context.on_start = self._metrics.started
        generator.on_end = [self._metrics.ended, self._settling.ended]
        generator.on_arrival, generator.on_last_arrival = self._arrived, self._readings.note_last_arrival
        generator.has_settled = lambda: self._settling.settled
        if generator.warming:
            generator.on_zero = lambda: self._spawn(self._schedule(begin=True))
        if servers.scenario.workload.warmup:
            generator.on_measuring = lambda: self._spawn(self._read(count_from_here=True))

    async def _wait_for_start(self) -> None:
        start_at, give_up = self._options.start_at, time.time() + self._options.await_scrape
        if start_at and start_at < time.time():
            self.warnings.append(f"This generator started {time.time() - start_at:.1f} s after --start-at.")
        while not (self._metrics.scraped or self._watcher.stop) and time.time() < min(give_up, start_at or give_up):
            await asyncio.sleep(0.05)
        await self._sleep_until(start_at or 0)

    async def _sleep_until(self, unix_time: float) -> None:
        while (left := unix_time - time.time()) > 0 and not self._watcher.stop:
            await asyncio.sleep(min(left, _LOOK_EVERY))

    async def _play(self, out: Path | None) -> None:
        servers = self._servers
        for work in (self._machine.timers.run(), self._look(), self._keep_reading()):
            self._spawn(work)
        if servers.ours and servers.scenario.live.speedup > 1:
            nodes = dict.fromkeys(servers.stand_ins.values()) or servers.urls
            self._spawn(self._machine.time_requests(self._session, [servers.urls[node] for node in nodes]))
        try:
            with logging_views(self._generator, out):
                await self._generator.play()
        finally:
            for task in self._tasks:
                task.cancel()

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.append(asyncio.create_task(work))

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
        self._machine.arrivals.observe(real)
        self._metrics.lateness.observe(real)

    async def _look(self) -> None:
        while not self._watcher.stop and not any(status.get("error") for status in self._readings.latest.values()):
            self.on_look()
            self._watcher.look(self._generator, self._readings)
            await asyncio.sleep(_LOOK_EVERY)
        self._generator.stop()

    async def _keep_reading(self) -> None:
        """So that little is lost with a node that is killed, and an automatic warm-up has fresh figures."""
        generator, every, last = self._generator, _READ_EVERY * max(1, len(self._node_urls) / 10), time.monotonic()
        while True:
            await asyncio.sleep(_LOOK_EVERY)
            due = generator.warming and self._settling.due(generator.warmup)
            if due or time.monotonic() >= last + every:
                await self._read()
                last = time.monotonic()
            if due:
                self._settling.look(generator.warmup, self._readings.latest)

    async def _read(self, brief: bool = True, count_from_here: bool = False) -> None:
        def refused(node: str) -> None:
            self.on_look()  # if we started its process, that tells more
            self.note_death(node, f"{node} was found dead: its port refused the connection.")

        async with self._reading:
            statuses = await read_statuses(
                self._session,
                self._node_urls,
                brief,
                patience=self._patience,
                on_refused=refused,
            )
            self._readings.update(statuses)
            self._deaths.update(statuses)
            self._steered.update(statuses)
            if count_from_here:
                self._readings.count_from_here(self._account)
        if not brief and (silent := [node for node in self._node_urls if node not in statuses]):
            self.warnings.append(
                f"At the end there was no answer from {', '.join(silent)}; their figures are missing or end early."
            )

    @property
    def _patience(self) -> float:
        """Real seconds to wait for a node. One that hangs must not hold up a run that was told to stop."""
        return 1.0 if self._watcher.stop else 3.0

    async def _schedule(self, begin: bool) -> None:
        """Hands out the faults and changes, or takes them back. Of several generators, the first speaks for all."""
        servers, scenario = self._servers, self._servers.scenario
        if not (scenario.faults or scenario.changes) or self._options.shard[0] > 1:
            return
        orders: dict[str, Any] = {key: scenario.to_dict()[key] if begin else [] for key in ("faults", "changes")}
        transport = HttpTransport(scenario, servers.addresses, self._session)
        nodes = list(servers.addresses) if servers.ours else []
        answers = await asyncio.gather(
            *(asyncio.wait_for(transport.post(node, "/faults", orders, 0), self._patience) for node in nodes),
            return_exceptions=True,
        )
        missed = [node for node, answer in zip(nodes, answers, strict=True) if isinstance(answer, Exception)]
        if begin and (missed or not nodes):
            what = " and ".join(key for key in orders if orders[key])
            self.warnings.append(
                f"The {what} were not scheduled on {', '.join(missed) or 'the target'}: no private port took them."
            )
