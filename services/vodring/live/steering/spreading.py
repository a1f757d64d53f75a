"""Brings a node the faults and changes that it has missed, because it was restarted or could not be reached.

Steering ignores the emulated links and faults. Otherwise nothing could heal a node that is cut off.
"""

import asyncio
import itertools
from contextlib import suppress

from vodring.live.peers.client import HttpTransport
from vodring.live.steering.events import News, Question
from vodring.live.steering.log import SteeringLog
from vodring.model.topology import ORIGIN
from vodring.nodes.host import Host
from vodring.nodes.transport import SourceError

_EVERY = 2.0  # real seconds between questions, each to another node


async def keep_in_step(host: Host, log: SteeringLog, transport: HttpTransport) -> None:
    name, topology = host.name, host.setup.topology

    async def ask(peer: str) -> None:
        question = Question(digest=log.digest, has_schedule=log.has_schedule)
        with suppress(SourceError, ValueError):
            log.catch_up(News.model_validate(await transport.post(peer, "/steering/news", question.model_dump(), 0)))

    # At its start a node asks several at once, since some of them may have been restarted with it.
    near = (ORIGIN, topology.tracker_of.get(name, topology.trackers[0]), *topology.neighbors[name], topology.proxies[0])
    place = topology.nodes.index(name)
    try:
        await asyncio.gather(*(ask(peer) for peer in dict.fromkeys(near) if peer != name))
        for peer in itertools.cycle(topology.nodes[place + 1 :] + topology.nodes[:place]):
            await asyncio.sleep(_EVERY)
            await ask(peer)
    finally:
        log.stop()
