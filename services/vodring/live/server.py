"""One node as a service: its Host, its two ports and its housekeeping."""

import asyncio
import secrets
import socket
from typing import Any

import aiohttp
from aiohttp import web

from vodring.live.addresses import Addresses
from vodring.live.clock import LagMeter, LiveClock
from vodring.live.content.generated import GeneratedLibrary
from vodring.live.content.listing import Listing
from vodring.live.content.opening import open_library
from vodring.live.content.origin_probe import OriginProbe
from vodring.live.content.relay import PASS_ROUTE, OriginRelay
from vodring.live.http.catalogs import CatalogRoutes
from vodring.live.http.hits import HitPath
from vodring.live.http.holdings import HoldingsRoute
from vodring.live.http.listener import Listener
from vodring.live.http.passing import PassRoute
from vodring.live.http.private import PrivateRoutes
from vodring.live.http.public import PublicRoutes
from vodring.live.http.serving import Responses
from vodring.live.http.videos import VideoRoute
from vodring.live.metrics import node_registry
from vodring.live.peers.client import HttpTransport
from vodring.live.peers.connections import keep_buffers_small
from vodring.live.steering.log import SteeringLog
from vodring.live.steering.spreading import keep_in_step
from vodring.model.topology import ORIGIN
from vodring.nodes.host import Host
from vodring.nodes.setup import Setup


class NodeServer:
    def __init__(
        self, name: str, setup: Setup, addresses: Addresses, session: aiohttp.ClientSession, lag: LagMeter
    ) -> None:
        scenario = setup.scenario
        real, origin_url = scenario.catalog.real, addresses[ORIGIN].peer_url
        files = open_library(scenario) if real and name == ORIGIN else None
        transport = HttpTransport(scenario, addresses, session)
        self.addresses = addresses
        self.lag = lag
        self.host = Host(
            name, setup, LiveClock(scenario.live.speedup), transport, files or GeneratedLibrary(scenario.live.shrink)
        )
        self.listing = Listing(self.host, transport, files) if real else None
        self._responses = Responses(self.host)
        self.steering = SteeringLog(self.host)
        self._transport = transport
        self._files = files
        self._probe = OriginProbe(session, origin_url)
        self._passing = PassRoute(self.host, files or (OriginRelay(self.host, session, origin_url) if real else None))
        public = PublicRoutes(
            self.host,
            VideoRoute(self._responses, self.listing, self._passing, addresses, self._probe),
            CatalogRoutes(self.host, self.listing),
            HoldingsRoute(self.host, self.listing, transport),
            node_registry(self.host, lag, lambda: self.public.count),
            self.status,
        )
        hits = HitPath(self.host).answer if self.host.role == "proxy" and not real else None
        self.public: Listener = Listener(public.handle, scenario.limits, public=True, hits=hits)
        self._private_routes = PrivateRoutes(self._responses, self.listing, self.steering)
        self._private = Listener(self._handle_private, scenario.limits, public=False)
        self._boot = secrets.token_hex(8)  # tells a restart, which resets the totals
        self._tasks: list[asyncio.Task[None]] = []

    async def _handle_private(self, request: web.BaseRequest) -> web.StreamResponse:
        if self._files and request.path == PASS_ROUTE:
            return await self._passing.answer_node(request)
        return await self._private_routes.handle(request)

    async def start(self, public: socket.socket, private: socket.socket) -> None:
        if self.host.setup.scenario.live.emulate_links:
            keep_buffers_small(private)
        await self._private.start(private)
        self.host.start()
        await self.public.start(public)
        self._tasks.append(asyncio.create_task(self._responses.show_life()))
        self._tasks.append(asyncio.create_task(keep_in_step(self.host, self.steering, self._transport)))
        if self.host.role != "origin":
            self._tasks.append(asyncio.create_task(self._probe.run()))
        if self.listing:
            self._tasks.append(asyncio.create_task(self.listing.run()))

    def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        self.public.close()
        self._private.close()
        self.host.stop()
        self._transport.close()

    def status(self, brief: bool) -> dict[str, Any]:
        status = self.host.status(brief) | {
            "boot": self._boot,
            "lag": self.lag.counts,
            "steered": self.steering.status(),
        }
        if self._files:
            status["ranges_ignored"] = self._files.ranges_ignored
        if not brief:
            trouble = [self._files.trouble] if self._files and self._files.trouble else []
            status["problems"] = self._probe.problems + trouble + (self.listing.problems[:20] if self.listing else [])
            status["scenario"] = self.host.setup.scenario.to_dict()
            status["addresses"] = {node: address._asdict() for node, address in self.addresses.items()}
        return status
