"""Sends a fault or a change to a running network. Every node that answers checks it before any node applies it."""

import asyncio
import secrets
from dataclasses import dataclass
from typing import Any, NamedTuple, Self
from urllib.parse import urlsplit

import aiohttp

from vodring.errors import InputError, RunError
from vodring.live.addresses import LOOPBACK, Address, Addresses, read_addresses, url_of
from vodring.live.steering.events import Event
from vodring.model.topology import ORIGIN, Topology
from vodring.scenario.units import about_size
from vodring_lab.runs.live.memory import available_memory

_TIMEOUT = aiohttp.ClientTimeout(total=5, sock_connect=2)
_IN_EVERY_NETWORK = (ORIGIN, "tracker-1", "proxy-1-1")


class Outcome(NamedTuple):
    event: Event
    reached: list[str]
    missed: list[str]
    healed: list[str]  # the faults that a heal has ended
    left: list[str]  # and those that it has not
    warnings: list[str]


@dataclass
class RunningNetwork:
    session: aiohttp.ClientSession
    addresses: Addresses
    speedup: float

    @classmethod
    async def find(cls, session: aiohttp.ClientSession, where: str | None, port: int, option: str) -> Self:
        """`where` is what `--addresses` takes, and `option` is how the user gave it. Any one node knows the rest."""
        if where:
            urls = [address.url for address in _read(where, Topology(1, 1), option).values()]
        else:
            urls = [url_of(LOOPBACK, min(port + place, 65535)) for place in range(len(_IN_EVERY_NETWORK))]
        for url in urls:
            if status := await _status(session, url):
                break
        else:
            raise InputError(
                f"no vodring node answers at {urls[0]}; start the network with `vodring up`, "
                "or say where it is with --ready-file, --port or --addresses"
            )
        addresses = {node: Address(**address) for node, address in status["addresses"].items()}
        if where:
            trackers = [node.removeprefix("tracker-") for node in addresses if node.startswith("tracker-")]
            sizes = [sum(node.startswith(f"proxy-{group}-") for node in addresses) for group in trackers]
            addresses = _read(where, Topology(len(sizes), sizes), option)
        elif urlsplit(addresses[ORIGIN].url).port != port:
            raise InputError(f"{url} is {status['node']} of a network whose origin is at {addresses[ORIGIN].url}, "
                             f"not at port {port}; give --port or --ready-file")  # fmt: skip
        return cls(session, addresses, status["scenario"]["live"]["speedup"])

    async def steer(self, **fields: Any) -> Outcome:
        """`fields` are those of an Event. Raises InputError, with nothing changed, if any node refuses."""
        event = Event(id=secrets.token_hex(8), **fields)
        checks = await self._post("/steering/check", event.model_dump(mode="json"))
        if refusal := next((answer for answer in checks.values() if isinstance(answer, str)), None):
            raise InputError(refusal.removeprefix("change: "))
        if not checks:
            raise InputError(
                f"no node's private port answers (the origin's is {self.addresses[ORIGIN].peer_url}); run this where "
                "the nodes can be reached. Under Compose, put `docker compose exec origin` before the command"
            )
        self._check_memory(checks)
        event = event.model_copy(update={"serial": max(check["serial"] for check in checks.values())})
        answers = await self._post("/steering/apply", event.model_dump(mode="json"), list(checks))
        reached = [node for node, answer in answers.items() if not isinstance(answer, str)]
        if not reached:
            raise RunError(next(iter(answers.values()), "the nodes stopped answering after they had checked it"))
        healed, left, warnings = (
            list(dict.fromkeys(fault for check in checks.values() for fault in check[key]))
            for key in ("heals", "leaves", "warnings")
        )
        missed = [node for node in self.addresses if node not in reached]
        return Outcome(event, reached, missed, healed, left, warnings)

    def _check_memory(self, checks: dict[str, Any]) -> None:
        """Only the memory of this machine is known."""
        here = [node for node in checks if urlsplit(self.addresses[node].peer_url).hostname == LOOPBACK]
        if (growth := sum(checks[node]["memory"] for node in here)) > (available := available_memory()):
            raise InputError(
                f"the caches would grow by {about_size(growth)} of real memory, and {about_size(available)} is "
                "available; choose a smaller size, or start the network with a larger live.shrink"
            )

    async def _post(self, path: str, document: Any, nodes: list[str] | None = None) -> dict[str, Any]:
        """From each node that answers: its document, or as text its reason for refusing."""

        async def post(node: str) -> Any:
            url = self.addresses[node].peer_url + path
            try:
                async with self.session.post(url, json=document, timeout=_TIMEOUT, allow_redirects=False) as response:
                    if not response.headers.get("Server", "").startswith("vodring/"):
                        return None
                    if response.status in (404, 405):
                        return f"{url} takes no steering; is that {node}'s private port, and the same vodring as this?"
                    return await response.json() if response.status == 200 else (await response.text()).strip()
            except (aiohttp.ClientError, TimeoutError, ValueError):
                return None

        nodes = nodes or list(self.addresses)
        answers = zip(nodes, await asyncio.gather(*map(post, nodes)), strict=True)
        return {node: answer for node, answer in answers if answer is not None}


def _read(where: str, topology: Topology, option: str) -> Addresses:
    try:
        return read_addresses(where, topology)
    except InputError as error:
        if option == "--addresses":
            raise
        cause = str(error).removeprefix("--addresses").partition(". Give a URL")[0]
        raise InputError(f"{option}{cause}; `vodring up --ready-file` writes this file while it runs") from None


async def _status(session: aiohttp.ClientSession, url: str) -> Any:
    try:
        async with session.get(f"{url}/status", timeout=_TIMEOUT, allow_redirects=False) as response:
            ours = response.status == 200 and response.headers.get("Server", "").startswith("vodring/")
            return await response.json() if ours else None
    except (aiohttp.ClientError, TimeoutError, ValueError):
        return None
