"""Starts a network as processes on this machine, and ends them.

The launcher opens every port itself and hands the sockets down, so a port in use is found before anything starts.
"""

import asyncio
import json
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from typing import Any, Self

import aiohttp

from vodring.errors import RunError
from vodring.live.addresses import LOOPBACK, Address, Addresses, counted_addresses, listen, port_of, url_of
from vodring.live.content.exchange import write_catalog
from vodring.nodes.setup import Setup
from vodring_lab.runs.live.memory import check_memory
from vodring_lab.runs.live.node_process import allow_many_connections

ONE_EACH_UP_TO = 16  # nodes; a larger network is packed into `_PACKED` processes
_PACKED = 8
_START_LIMIT = 120  # real seconds


def process_count(nodes: int, asked: int | None = None) -> int:
    return min(nodes, asked or (nodes if nodes <= ONE_EACH_UP_TO else _PACKED))


class LocalNetwork:
    """`port` 0 picks free ports. Only the public ones listen on `host`; the private ones stay on loopback."""

    def __init__(self, setup: Setup, port: int = 0, host: str = LOOPBACK, processes: int | None = None) -> None:
        self.addresses: Addresses = {}
        self.processes: dict[str, subprocess.Popen[bytes]] = {}  # by node
        self._setup = setup
        self._port = port
        self._host = host
        self._count = process_count(len(setup.topology.nodes), processes)
        self._reported: set[str] = set()
        self._ready = False
        check_memory(setup, setup.topology.nodes, self._count)

    def __enter__(self) -> Self:
        allow_many_connections()
        nodes = self._setup.topology.nodes
        wanted = counted_addresses(self._setup.topology, self._port) if self._port else None
        shown = LOOPBACK if self._host in ("0.0.0.0", "::") else self._host
        with ExitStack() as sockets:
            descriptors = {}
            for node in nodes:
                ports = map(port_of, wanted[node]) if wanted else (0, 0)
                public, private = (
                    sockets.enter_context(listen(host, port, node))
                    for host, port in zip((self._host, LOOPBACK), ports, strict=True)
                )
                descriptors[node] = (public.fileno(), private.fileno())
                self.addresses[node] = Address(
                    url_of(shown, public.getsockname()[1]), url_of(LOOPBACK, private.getsockname()[1])
                )
            try:
                self._spawn(
                    [{node: descriptors[node] for node in nodes[first :: self._count]} for first in range(self._count)]
                )
            except BaseException:
                self.__exit__()
                raise
        return self

    def _spawn(self, packs: list[dict[str, tuple[int, int]]]) -> None:
        scenario = self._setup.scenario
        generated = not scenario.catalog.real and scenario.workload.trace is None
        orders = {
            "scenario": scenario.to_dict(),
            "source": scenario.source,
            "addresses": self.addresses,
            "catalog": None if generated else write_catalog(self._setup.catalog),
        }
        for pack in packs:
            process = subprocess.Popen(
                # -P: a user's file in the working folder must not pass for a library. The names are for `ps`.
                [sys.executable, "-P", "-m", "vodring_lab.runs.live.node_process", *pack],
                stdin=subprocess.PIPE,
                stdout=2,  # a policy's prints must not spoil --json
                pass_fds=[descriptor for pair in pack.values() for descriptor in pair],
                start_new_session=True,  # Ctrl-C is for the launcher, which still has results to collect
            )
            self.processes |= dict.fromkeys(pack, process)
        for pack in packs:
            if stdin := self.processes[next(iter(pack))].stdin:
                with suppress(BrokenPipeError):
                    stdin.write(json.dumps(orders | {"sockets": pack}).encode() + b"\n")
                    stdin.flush()

    def __exit__(self, *_: object) -> None:
        processes = list(dict.fromkeys(self.processes.values()))
        for process in processes:
            if process.stdin:
                with suppress(BrokenPipeError):
                    process.stdin.close()
        deadline = time.monotonic() + (1 if self._ready else 0)  # one that is still starting hears nothing
        for process in processes:
            try:
                process.wait(max(0.0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    async def wait_until_ready(self, session: aiohttp.ClientSession) -> None:
        deadline = time.monotonic() + _START_LIMIT
        for node, address in self.addresses.items():
            while not await _answers(session, address.url):
                if deaths := self.new_deaths():
                    raise RunError(f"the network did not start: {next(iter(deaths.values()))}")
                if time.monotonic() > deadline:
                    raise RunError(f"{node} did not answer within {_START_LIMIT} s of being started")
                await asyncio.sleep(0.05)
        self._ready = True

    def new_deaths(self) -> dict[str, str]:
        """A sentence for each node that has ended since the last call."""
        dead = [
            node
            for node, process in self.processes.items()
            if node not in self._reported and process.poll() is not None
        ]
        self._reported.update(dead)
        codes = ((node, self.processes[node].returncode) for node in dead)
        return {
            node: f"{node} died ({f'signal {-code}' if code < 0 else f'exit status {code}'})" for node, code in codes
        }

    def describe(self) -> dict[str, Any]:
        """The ready file."""
        return {
            "nodes": {
                node: address._asdict() | {"pid": self.processes[node].pid} for node, address in self.addresses.items()
            }
        }


async def _answers(session: aiohttp.ClientSession, url: str) -> bool:
    with suppress(aiohttp.ClientError, TimeoutError):
        async with session.get(f"{url}/healthz", timeout=aiohttp.ClientTimeout(total=1)) as response:
            return response.status == 200
    return False
