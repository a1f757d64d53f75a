"""Plays single visits against a network in virtual time, and keeps every request."""

import asyncio
import json

from vodring.model.catalog import Catalog, generate_catalog
from vodring.nodes.setup import Setup
from vodring.scenario import scenario_from
from vodring.virtual.loop import VirtualClock
from vodring.virtual.network import VirtualNetwork
from vodring_loadgen.players.factory import player_for
from vodring_loadgen.players.player import PlayerContext
from vodring_loadgen.workload.visit import Visit

LADDER = {"catalog.videos": 2, "catalog.duration": "100s", "catalog.ladder": ["400kbit/s", "1Mbit/s", "4Mbit/s"]}
PLAIN = {"catalog.videos": 2, "catalog.size": "100MB", "catalog.bitrate": "1MB/s", "catalog.block": "1MB"}


def sabre_trace(folder, *periods):
    """Each period is (seconds, kbit/s, milliseconds of latency)."""
    listed = [{"duration_ms": s * 1000, "bandwidth_kbps": rate, "latency_ms": latency} for s, rate, latency in periods]
    (folder / "trace.json").write_text(json.dumps(listed))
    return str(folder / "trace.json")


def viewers(**keys):
    return {"viewers": [{"name": "own"} | keys]}


class Stage:
    def __init__(self, settings, title=None):
        self.scenario = scenario = scenario_from({}, settings)
        self.catalog = Catalog(titles=[title]) if title else generate_catalog(scenario.catalog, scenario.seed)
        self.title = next(self.catalog.titles())
        self.clock = VirtualClock()
        self.network = VirtualNetwork(Setup(scenario, self.catalog), self.clock)
        self.asked = []  # (time, node, Ask)

    async def ask(self, node, request, sink, patience):
        self.asked.append((self.clock.now(), node, request))
        await self.network.ask(node, request, sink, patience)

    def visit(self, *shares, number=0, requests=()):
        """Of the first title. `shares` are the stretches watched, as (from, to)."""
        video = self.title.renditions[-1]
        parts = tuple((round(a * video.size), round(b * video.size)) for a, b in shares or [(0, 1)])
        return Visit(number, 0.0, "proxy-1-1", video, parts, True, self.title if video.title else None, requests)

    def play_all(self, visits):
        async def play():
            self.network.start()
            for host in self.network.hosts.values():
                host.schedule(self.scenario.faults, self.clock.now())
            if self.scenario.faults:
                await self.clock.sleep(1e-9)  # so that those at 0 s are in force
            context = PlayerContext(self.scenario, self.clock, self, "test")
            players = [player_for(context, visit, self.clock.now()) for visit in visits]
            await asyncio.gather(*(player.watch() for player in players))
            return players

        return self.clock.run(play())

    def play(self, *shares, requests=()):
        return self.play_all([self.visit(*shares, requests=requests)])[0]

    def counters(self, node="proxy-1-1"):
        return self.network.hosts[node].counters
