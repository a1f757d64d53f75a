"""A process that runs one node, or several, each on its own ports.

Started by the launcher, it reads its orders as one line of JSON, and ends when its standard input does: that way no
node outlives the command that started it, however that ends.
"""

import asyncio
import gc
import json
import signal
import socket
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache

from vodring.errors import InputError
from vodring.live.addresses import Address, Addresses
from vodring.live.clock import LagMeter, run_loop
from vodring.live.content.exchange import read_catalog
from vodring.live.peers.client import open_session
from vodring.live.server import NodeServer
from vodring.model.catalog import Catalog, generate_catalog
from vodring.nodes.setup import Setup
from vodring.scenario import Scenario, scenario_from

Sockets = tuple[socket.socket, socket.socket]
"""A node's public and private listening sockets."""


def allow_many_connections() -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = 65536 if hard == resource.RLIM_INFINITY else min(hard, 65536)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))


def node_setup(scenario: Scenario, catalog: Catalog | None) -> Setup:
    """The workload is read only if the catalogue or a policy needs it, which keeps a node's start short."""

    @cache
    def true_popularity() -> Mapping[str, float]:
        from vodring_loadgen.audience import open_audience

        return open_audience(scenario, catalog).true_popularity()

    if catalog is None and scenario.workload.trace:
        from vodring_loadgen.audience import open_audience

        catalog = open_audience(scenario).catalog
    elif catalog is None:
        catalog = generate_catalog(scenario.catalog, scenario.seed)
    return Setup(scenario, catalog, true_popularity)


async def serve_nodes(setup: Setup, addresses: Addresses, sockets: Mapping[str, Sockets], stop: asyncio.Event) -> None:
    allow_many_connections()
    lag = LagMeter()
    async with open_session(setup.scenario.limits.idle) as session:
        servers = [NodeServer(name, setup, addresses, session, lag) for name in sockets]
        measuring = asyncio.create_task(lag.run())
        try:
            for server in servers:
                await server.start(*sockets[server.host.name])
            gc.freeze()  # what is there now stays, and need not be walked at each collection
            await stop.wait()
        finally:
            measuring.cancel()
            for server in servers:
                server.stop()
            await asyncio.sleep(0)


def stop_on_signals() -> asyncio.Event:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def _follow_orders() -> None:
    orders = json.loads(sys.stdin.readline() or "null")
    if orders is None:
        return
    catalog = None if orders["catalog"] is None else read_catalog(orders["catalog"])
    setup = node_setup(scenario_from(orders["scenario"], source=orders["source"]), catalog)
    addresses = {node: Address(*urls) for node, urls in orders["addresses"].items()}
    sockets = {node: (socket.socket(fileno=a), socket.socket(fileno=b)) for node, (a, b) in orders["sockets"].items()}
    stop = stop_on_signals()
    asyncio.get_running_loop().add_reader(sys.stdin, stop.set)
    await serve_nodes(setup, addresses, sockets, stop)


if __name__ == "__main__":
    try:
        run_loop(_follow_orders())
    except InputError as error:
        sys.exit(str(error))
