"""How long the command takes to answer, and a node to start."""

import json
import statistics
import subprocess
import tempfile
import time

from bench.tools import VODRING, free_port, row, running, wait_for
from vodring.model.topology import Topology


def _help() -> float:
    began = time.perf_counter()
    subprocess.run([*VODRING, "--help"], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began


def _node() -> float:
    nodes = {
        node: {key: f"http://127.0.0.1:{free_port()}" for key in ("url", "peer_url")} for node in Topology(2, 4).nodes
    }
    with tempfile.NamedTemporaryFile("w") as addresses:
        json.dump({"nodes": nodes}, addresses)
        addresses.flush()
        began = time.perf_counter()
        with running([*VODRING, "serve", "demo", "--node", "proxy-1-1", "--addresses", addresses.name]):
            wait_for(f"{nodes['proxy-1-1']['url']}/healthz")
            return time.perf_counter() - began


def times() -> None:
    """medians of 7"""
    row("vodring --help", f"{statistics.median(_help() for _ in range(7)):.2f} s", "0.3 s")
    row("a proxy, until it answers", f"{statistics.median(_node() for _ in range(7)):.2f} s", "1 s")
