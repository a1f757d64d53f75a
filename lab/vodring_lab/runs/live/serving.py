"""Keeps a network, or one node, running until told to stop."""

import asyncio
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from vodring.errors import InputError, RunError
from vodring.live.addresses import Addresses, listen, port_of
from vodring.live.content.listing import fetch_catalog
from vodring.live.content.opening import real_catalog
from vodring.live.content.origin_probe import is_foreign, not_ours
from vodring.live.peers.client import HttpTransport, open_session
from vodring.model.catalog import Catalog
from vodring.model.topology import ORIGIN
from vodring.nodes.transport import UnreachableError
from vodring.scenario import Scenario
from vodring_lab.runs.live.memory import check_memory
from vodring_lab.runs.live.node_process import node_setup, serve_nodes, stop_on_signals

if TYPE_CHECKING:
    from vodring_lab.runs.live.launcher import LocalNetwork

_LINE_EVERY = 5.0  # real seconds

Say = Callable[[str], object]


async def _stopped_within(stop: asyncio.Event, seconds: float) -> bool:
    with suppress(TimeoutError):
        await asyncio.wait_for(stop.wait(), seconds)
    return stop.is_set()


async def keep_up(network: "LocalNetwork", on_ready: Callable[[], object], say: Say) -> None:
    stop = stop_on_signals()
    async with open_session() as session:
        starting, began = asyncio.create_task(network.wait_until_ready(session)), time.monotonic()
        stopping = asyncio.create_task(stop.wait())
        while not (await asyncio.wait([starting, stopping], timeout=_LINE_EVERY, return_when="FIRST_COMPLETED"))[0]:
            say(f"starting {len(network.addresses):,} nodes ({time.monotonic() - began:.0f} s)")
        stopping.cancel()
        if starting.cancel():
            return
        starting.result()
    on_ready()
    while not await _stopped_within(stop, 0.2):
        for death in network.new_deaths().values():
            say(f"{death}; the rest go on")
        if all(process.returncode is not None for process in network.processes.values()):
            raise RunError("every node has died")


async def serve_one(scenario: Scenario, node: str, addresses: Addresses, host: str, say: Say) -> None:
    # Until the loop is free to answer a signal, it ends the process at once. As a container's first, it has no default.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    catalog = None
    if scenario.catalog.real:
        catalog = real_catalog(scenario, say) if node == ORIGIN else await _ask_origin(scenario, addresses, say)
    setup = node_setup(scenario, catalog)
    stop = stop_on_signals()
    check_memory(setup, [node], processes=1)
    public, private = (listen(host, port_of(url), node, "change --port or --addresses") for url in addresses[node])
    say(f"{node} serves {addresses[node].url} with the policy {setup.group_of(node).caching.policy}")
    await serve_nodes(setup, addresses, {node: (public, private)}, stop)


async def _ask_origin(scenario: Scenario, addresses: Addresses, say: Say) -> Catalog:
    """Only the origin needs the files. The others need its list, since a cache may be sized as a share of it."""
    async with open_session() as session:
        waiting = False
        while True:
            with suppress(UnreachableError):
                return (await fetch_catalog(HttpTransport(scenario, addresses, session)))[1]
            if await is_foreign(session, addresses[ORIGIN].peer_url):
                raise InputError(not_ours(addresses[ORIGIN].peer_url))
            if not waiting:
                say(f"waiting for the origin's list of videos, at {addresses[ORIGIN].peer_url}")
                waiting = True
            await asyncio.sleep(0.25)
