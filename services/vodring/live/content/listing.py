"""Decides when a node checks its catalogue of real videos, and whether a request waits for the answer.

Each request for a file sets off a check of its version, and a cached one is served without waiting for the answer.
A replaced file can therefore be served once more, whole, as it was. A request waits only where the origin is no
distance away and answers promptly, or where the user's own origin has said how long a copy stays fresh.
"""

import asyncio
import time
from contextlib import suppress
from typing import Any

from vodring.live.content.exchange import read_catalog, write_video
from vodring.live.content.library import Found, RealLibrary
from vodring.live.content.sync import CatalogSync, Resource, version_of
from vodring.live.peers.client import HttpTransport
from vodring.model.catalog import Catalog, Video
from vodring.model.topology import ORIGIN
from vodring.nodes.host import Host
from vodring.nodes.transport import UnreachableError

# Real seconds.
_GRACE = 0.25  # the longest wait for an answer that a request could do without
_CHECK_GAP = 0.02  # between checks of one video, when nobody waits for them

_REST = 19  # times as long as a scan took, so that scanning takes a twentieth of a core at most
_FEW = 200  # files that are quick enough to scan whenever somebody asks for the list


async def fetch_catalog(transport: HttpTransport) -> tuple[int, Catalog]:
    """The revision of the origin's catalogue, and the catalogue."""
    reply = await transport.post(ORIGIN, "/catalog", {}, 0)
    return reply["revision"], read_catalog(reply)


class Listing(CatalogSync):
    def __init__(self, host: Host, transport: HttpTransport, library: RealLibrary | None) -> None:
        super().__init__(host, transport, library)
        self._reachable = True  # the origin answered the latest question
        self._answering = True  # and promptly
        self._checks: dict[str, asyncio.Task[None]] = {}
        self._again: set[str] = set()  # asked for since their check began
        self._asked_for: asyncio.Task[None] | None = None

    async def run(self) -> None:
        try:
            while True:
                began = time.monotonic()
                await self._refresh_if_possible()
                rest = _REST * (time.monotonic() - began) if self._library else 0
                await asyncio.sleep(max(rest, self._host.setup.scenario.catalog.recheck))
        finally:
            self._again.clear()
            for task in filter(None, (*self._checks.values(), self._asked_for)):
                task.cancel()
            if self._library:
                await self._library.close()

    async def freshen(self) -> None:
        """Before the list is shown. A large folder is left to the rounds of `run`."""
        if len(self._host.catalog) <= _FEW and self._answering:
            if self._asked_for is None or self._asked_for.done():
                self._asked_for = asyncio.create_task(self._refresh_if_possible(look=True))
            await self._wait_briefly(self._asked_for)

    async def _ask(self, question: dict[str, Any]) -> Any:
        began = time.monotonic()
        try:
            reply = await super()._ask(question)
        except UnreachableError:
            self._answering = self._reachable = False
            raise
        self._answering, self._reachable = time.monotonic() - began < _GRACE, True
        return reply

    async def answer(self, path: str | None, known: int | None, look: bool) -> dict[str, Any]:
        """The origin's side: what is at one path, or what has changed since the revision `known`."""
        if path is None:
            if look:
                await self.freshen()
            return self.contents.changes(known) | {"problems": self.problems[:20]}
        resource = await self.look_up(path, look)
        plain = resource if isinstance(resource, Video) and not resource.title else None
        terms = resource if isinstance(resource, Found) else Found(None, False, *(self.terms(path) or ()))
        in_title = None if plain else version_of(self.contents.at(path))
        return {"video": plain and write_video(plain), "in_title": in_title, "terms": terms[1:]}

    async def check(self, video_id: str) -> Video | None:
        """The current version of a video or rendition. Raises UnreachableError if the origin cannot say."""
        await self.look_up(video_id)
        return self._host.catalog.get(video_id)

    async def recheck(self, path: str) -> None:
        with suppress(UnreachableError):
            await self.look_up(path)

    async def confirmed(self, path: str) -> Resource:
        """As the origin has it now, or as last heard if the origin is out of reach."""
        if self._reachable:
            with suppress(UnreachableError):
                return await self.look_up(path)
        return self.contents.at(path)

    async def current(self, path: str) -> Resource:
        """What to serve a viewer now."""
        known, node = self.contents.at(path), self._host.node
        if self._library or known is None:
            return await self.look_up(path)
        if self._remote:
            fresh, rule = self.terms(path) or (0.0, "stated")
            if fresh:
                return known
            if rule != "assumed":
                return await (self.look_up(path) if rule == "binding" else self.confirmed(path))
        if self._worth_waiting and (earlier := self._checks.get(path)):
            await self._wait_briefly(earlier)
        if path not in self._checks:
            self._checks[path] = asyncio.create_task(self._check_behind(path))
        elif not self._worth_waiting:
            self._again.add(path)
        if self._worth_waiting and not (node and self.is_cached(path)):
            await self._wait_briefly(self._checks[path])  # a miss has to wait for somebody anyway
        return self.contents.at(path) or await self.look_up(path)

    def is_cached(self, path: str) -> bool:
        """Whether this node holds any of a plain video, or the start of a file of segments."""
        known, node = self.contents.at(path), self._host.node
        if node is None or known is None:
            return False
        if isinstance(known, Video):
            return node.cache_state(known, 0, known.size) != "miss"
        part = known[0].parts[0]
        return node.cache_state(part.video, part.offset, part.offset + 1) == "hit"

    @property
    def _worth_waiting(self) -> bool:
        host = self._host
        return self._answering and host.setup.scenario.live.emulate_links and not host.links.nominal_delay(ORIGIN)

    async def _wait_briefly(self, task: asyncio.Task[None]) -> None:
        await asyncio.wait([task], timeout=_GRACE)
        if not task.done() and not self._library:
            self._answering = False

    async def _check_behind(self, path: str) -> None:
        try:
            while True:
                self._again.discard(path)
                await self.recheck(path)
                if not self._worth_waiting:
                    await asyncio.sleep(_CHECK_GAP)
                if path not in self._again:
                    return
        finally:
            del self._checks[path]
