"""Networks for tests: in virtual time, live inside the test's own loop, or live as `vodring up` starts them."""

import asyncio
import json
import subprocess
import sys
import time
from contextlib import asynccontextmanager, contextmanager

import vodring_lab
from vodring.live.addresses import LOOPBACK, Address, listen, url_of
from vodring.live.clock import LagMeter
from vodring.live.peers.client import open_session
from vodring.live.server import NodeServer
from vodring.scenario import scenario_from
from vodring_lab.experiment import scan_directory
from vodring_lab.runs.live.node_process import node_setup

VODRING = [sys.executable, "-m", "vodring_lab"]


def virtual(settings, out=None):
    """The result of a run in virtual time. `settings` has dotted keys."""
    return vodring_lab.run(scenario_from({}, settings), out=out)


def words(settings):
    """`settings` as --set options."""
    return [word for key, value in settings.items() for word in ("--set", f"{key}={_toml(value)}")]


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, default=str, ensure_ascii=False)


def vodring(*args, timeout=120, **options):
    return subprocess.run([*VODRING, *map(str, args)], capture_output=True, text=True, timeout=timeout, **options)


class InProcess:
    def __init__(self, setup, servers, session):
        self.setup = setup
        self.servers = servers
        self.session = session

    def url(self, node, path=""):
        return self.servers[node].addresses[node].url + path

    def node(self, name):
        return self.servers[name].host.node

    def counters(self, name):
        return self.servers[name].host.counters

    async def get(self, node, path, method="GET", **headers):
        """The response, with its bytes in `.data`. Header names are written with _ for -."""
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        async with self.session.request(
            method, self.url(node, path), headers=headers, allow_redirects=False
        ) as response:
            response.data = await response.read()
            return response


@asynccontextmanager
async def in_process(settings):
    """Real HTTP on loopback, with every node in the test's loop: it starts in milliseconds."""
    scenario = scenario_from({}, settings)
    setup = node_setup(scenario, scan_directory(scenario))
    sockets = {node: [listen(LOOPBACK, 0, node) for _ in range(2)] for node in setup.topology.nodes}
    addresses = {node: Address(*(url_of(*s.getsockname()) for s in pair)) for node, pair in sockets.items()}
    async with open_session(scenario.limits.idle) as between_nodes, open_session() as session:
        servers = {node: NodeServer(node, setup, addresses, between_nodes, LagMeter()) for node in sockets}
        try:
            for node, server in servers.items():
                await server.start(*sockets[node])
            yield InProcess(setup, servers, session)
            assert [server.host.counters.error for server in servers.values() if server.host.counters.error] == []
        finally:
            for server in servers.values():
                server.stop()
            await asyncio.sleep(0.01)


async def until(condition, seconds=10):
    async with asyncio.timeout(seconds):
        while not condition():
            await asyncio.sleep(0.005)


@contextmanager
def up(folder, settings, *args):
    """`vodring up` on free ports. Yields the ready file's nodes; the scenario is folder/scenario.toml."""
    scenario, ready = folder / "scenario.toml", folder / "ready.json"
    scenario.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in settings.items()), encoding="utf-8")
    command = [*VODRING, "up", str(scenario), "--port", "0", "--ready-file", str(ready), *args]
    with (folder / "up.log").open("w") as log, subprocess.Popen(command, stdout=log, stderr=log) as process:
        try:
            deadline = time.monotonic() + 90
            while not ready.exists():
                assert process.poll() is None and time.monotonic() < deadline, (folder / "up.log").read_text()
                time.sleep(0.05)
            yield json.loads(ready.read_text())["nodes"]
        finally:
            process.terminate()
