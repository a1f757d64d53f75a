"""A network in virtual time that a test drives request by request."""

import asyncio
import functools
import inspect
import itertools
from collections import Counter

from vodring.nodes.transport import Ask
from vodring.scenario import scenario_from
from vodring.virtual.loop import VirtualClock
from vodring.virtual.network import VirtualNetwork
from vodring_lab.runs.live.node_process import node_setup

MB = 10**6
# Ten videos of 100 blocks and 100 seconds.
SMALL = {"catalog.videos": 10, "catalog.size": "100MB", "catalog.bitrate": "1MB/s", "catalog.block": "1MB"}


class Response:
    def __init__(self, clock, start):
        self.pieces = []  # (seconds since the request, piece)
        self.position = start
        self.gate = None  # a future that holds the reader up
        self._clock = clock
        self._began = clock.now()

    def put(self, piece):
        assert piece.start == self.position
        self.position = piece.end
        self.pieces.append((self._clock.now() - self._began, piece))

    def drain(self):
        return self.gate if self.pieces and self.gate and not self.gate.done() else None

    @property
    def sources(self):
        return [source for source, _ in itertools.groupby(piece.holder for _, piece in self.pieces)]

    @property
    def sizes(self):
        sizes = Counter()
        for _, piece in self.pieces:
            sizes[piece.holder] += piece.end - piece.start
        return sizes

    @property
    def first(self):
        return self.pieces[0][0]

    @property
    def last(self):
        return self.pieces[-1][0]


class Rig:
    def __init__(self, settings):
        self.clock = VirtualClock()
        self.setup = node_setup(scenario_from({}, SMALL | settings), None)
        self.network = VirtualNetwork(self.setup, self.clock)
        self.sleep = self.clock.sleep
        self._viewers = itertools.count()

    def node(self, name):
        return self.network.hosts[name].node

    def counters(self, name):
        return self.network.hosts[name].counters

    def video(self, number):
        return self.setup.catalog.get(str(number))

    def begin(self, proxy, number, start=0, end=None, viewer=None, **fields):
        """Returns the response, and the task that fills it."""
        video, response = self.video(number), Response(self.clock, start)
        ask = Ask(video, start, end or video.size, viewer or f"v{next(self._viewers)}", **fields)
        return response, asyncio.ensure_future(self.network.ask(proxy, ask, response, 30))

    async def get(self, proxy, number, start=0, end=None, **fields):
        response, task = self.begin(proxy, number, start, end, **fields)
        await task
        assert response.position == (end or self.video(number).size)
        return response

    async def place(self, name, number, start, end):
        """Puts bytes into a cache without asking its policy, and lets the news spread."""
        self.node(name).runner.reserve(self.video(number), start, end)
        self.node(name).prefetcher.add(self.video(number))
        while self.node(name).prefetcher.busy:
            await self.sleep(1)
        await self.sleep(5)

    def fail(self, *faults):
        parsed = scenario_from({"faults": list(faults)}).faults
        for host in self.network.hosts.values():
            host.schedule(parsed, self.clock.now())


def in_virtual_time(settings=None):
    """Runs an async test with a Rig as its first argument. Further arguments may be parametrized."""

    def decorate(test):
        def run(**parameters):
            rig = Rig(settings or {})

            async def main():
                rig.network.start()
                await rig.sleep(5)
                await test(rig, **parameters)

            rig.clock.run(main())
            assert [host.counters.error for host in rig.network.hosts.values() if host.counters.error] == []

        functools.update_wrapper(run, test, assigned=("__name__", "__doc__", "__module__", "__qualname__"))
        del run.__wrapped__
        names = [name for name in inspect.signature(test).parameters if name != "rig"]
        run.__signature__ = inspect.Signature([inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY) for n in names])
        return run

    return decorate
