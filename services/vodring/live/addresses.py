"""Where the nodes are. Each has a public port for viewers and a private one for other nodes."""

import json
import socket
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from vodring.errors import InputError
from vodring.model.topology import Topology

DEFAULT_PORT = 8000
LOOPBACK = "127.0.0.1"


class Address(NamedTuple):
    url: str
    peer_url: str


Addresses = dict[str, Address]


def url_of(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def port_of(url: str) -> int:
    return urlsplit(url).port or 80


def counted_addresses(topology: Topology, port: int, host: str = LOOPBACK) -> Addresses:
    """Public ports count up from `port`, and the private ones follow them."""
    count = len(topology.nodes)
    if not 0 < port <= 65536 - 2 * count:
        raise InputError(f"--port {port}: {2 * count} ports from there do not fit between 1 and 65535")
    return {
        node: Address(url_of(host, port + place), url_of(host, port + count + place))
        for place, node in enumerate(topology.nodes)
    }


def read_addresses(where: str, topology: Topology) -> Addresses:
    """`where` is a URL with {node} in it, whose private port is the next one up, or a file like the ready file."""
    try:
        if "{node}" in where:
            table: dict[str, Any] = {node: {"url": where.replace("{node}", node)} for node in topology.nodes}
        else:
            table = json.loads(Path(where).read_bytes())["nodes"]
        if missing := [node for node in topology.nodes if node not in table]:
            raise ValueError(f"it has no address for {missing[0]}; was it made for another scenario?")
        return {node: _address(table[node]) for node in topology.nodes}
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else getattr(error, "strerror", error)
        raise InputError(
            f'--addresses {where}: {cause}. Give a URL like "http://{{node}}:8000", or a JSON file like '
            '{"nodes": {"origin": {"url": "http://host:8000"}, ...}}'
        ) from None


def _address(entry: dict[str, str]) -> Address:
    url = entry["url"].rstrip("/")
    parts = urlsplit(url)
    if parts.scheme != "http" or not parts.hostname:
        raise ValueError(f'"{url}" is not an http:// URL')
    return Address(url, entry.get("peer_url") or url_of(parts.hostname, port_of(url) + 1))


def listen(host: str, port: int, purpose: str, fix: str = "choose another with --port, or --port 0") -> socket.socket:
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=4096
        )
    except (OSError, OverflowError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (")[0].lower()
        raise InputError(f"cannot listen on {host} port {port} for {purpose}: {cause}; {fix}") from None
