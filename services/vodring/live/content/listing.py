"""Keeps a node's catalogue of real files up to date: the origin looks at its folder, and the others ask the origin.

Each request for a video sets off a check of its version, and a cached video is served without waiting for the answer.
A replaced file can therefore be served once more, whole, as it was. Only where the origin is no distance away and
answers promptly does a request wait, for the check that the request before it set off.
"""

import asyncio
import secrets
import time
from contextlib import suppress
from typing import Any

from vodring.live.content.folder import DirectoryLibrary
from vodring.live.peers.client import HttpTransport
from vodring.model.catalog import Catalog, Video
from vodring.model.topology import ORIGIN
from vodring.nodes.cache_node import CacheNode
from vodring.nodes.host import Host
from vodring.nodes.transport import SilentError, UnreachableError

# Real seconds.
_GRACE = 0.25  # the longest wait for an answer that a request could do without
_CHECK_GAP = 0.02  # between checks of one video, when nobody waits for them

_REST = 19  # times as long as a scan took, so that scanning takes a twentieth of a core at most
_FEW = 200  # files that are quick enough to scan whenever somebody asks for the list


def _fields(video: Video) -> tuple[Any, ...]:
    return video.id, video.size, video.duration, video.version, video.modified


def _version(video: Video | None) -> str | None:
    return video.version if video else None


async def fetch_catalog(transport: HttpTransport) -> tuple[int, Catalog]:
    """The revision of the origin's catalogue, and the catalogue."""
    reply = await transport.post(ORIGIN, "/catalog", {}, 0)
    return reply["revision"], Catalog(Video(*fields) for fields in reply["videos"])


class Listing:
    def __init__(self, host: Host, transport: HttpTransport, library: DirectoryLibrary | None) -> None:
        self.revision = secrets.randbits(48)  # rises with each change; a restarted node starts somewhere else
        self._host = host
        self._transport = transport
        self._library = library
        self._near = host.setup.scenario.live.emulate_links and not host.links.nominal_delay(ORIGIN)
        self._answering = True  # and promptly
        self._origin_revision: int | None = None
        self._refreshing = asyncio.Lock()
        self._overtaken: set[str] = set()  # changed by a check since the latest refresh began
        self._checks: dict[str, asyncio.Task[None]] = {}
        self._again: set[str] = set()  # asked for since their check began
        self._asked_for: asyncio.Task[None] | None = None
        if library:
            library.remember(host.catalog)

    async def run(self) -> None:
        try:
            while True:
                began = time.monotonic()
                await self._refresh()
                rest = _REST * (time.monotonic() - began) if self._library else 0
                await asyncio.sleep(max(rest, self._host.setup.scenario.catalog.recheck))
        finally:
            self._again.clear()
            for task in filter(None, (*self._checks.values(), self._asked_for)):
                task.cancel()

    async def freshen(self) -> None:
        """Before the list is shown. A large folder is left to the rounds of `run`."""
        if len(self._host.catalog) <= _FEW and self._answering:
            if self._asked_for is None or self._asked_for.done():
                self._asked_for = asyncio.create_task(self._refresh(look=True))
            await self._wait_briefly(self._asked_for)

    async def _refresh(self, look: bool = False) -> None:
        async with self._refreshing:
            self._overtaken.clear()
            if self._library:
                self._adopt(await asyncio.to_thread(self._library.scan))
                return
            with suppress(UnreachableError):
                reply = await self._ask({"known": self._origin_revision, "look": look})
                if reply["videos"] is not None:
                    self._adopt(Catalog(Video(*fields) for fields in reply["videos"]))
                    self._origin_revision = None if self._overtaken else reply["revision"]

    def _adopt(self, catalog: Catalog) -> None:
        mine = self._host.catalog
        changed = [video.id for video in catalog if _version(mine.get(video.id)) != video.version]
        for video_id in changed + [video.id for video in mine if catalog.get(video.id) is None]:
            if video_id not in self._overtaken:
                self._learn(video_id, catalog.get(video_id))

    def _learn(self, video_id: str, video: Video | None) -> None:
        self._host.learn(video_id, video)
        self.revision += 1

    async def _ask(self, question: dict[str, Any]) -> Any:
        links, began = self._host.links, time.monotonic()
        try:
            if links.blocked(links.path(ORIGIN)):
                raise SilentError(ORIGIN)
            reply = await self._transport.post(ORIGIN, "/catalog", question, 0)
        except UnreachableError:
            self._answering = False
            raise
        self._answering = time.monotonic() - began < _GRACE
        return reply

    async def check(self, video_id: str) -> Video | None:
        """The current version. Raises UnreachableError if the origin cannot say."""
        catalog = self._host.catalog
        while True:
            before = catalog.get(video_id)
            if self._library:
                video = await asyncio.to_thread(self._library.describe, video_id)
            else:
                fields = (await self._ask({"id": video_id}))["video"]
                video = Video(*fields) if fields else None
            if _version(catalog.get(video_id)) == _version(video):
                return catalog.get(video_id)
            # If other news came in the meantime, there is no telling which is the later but to ask again.
            if catalog.get(video_id) is before:
                self._learn(video_id, video)
                self._overtaken.add(video_id)
                return video

    async def recheck(self, video_id: str) -> None:
        with suppress(UnreachableError):
            await self.check(video_id)

    async def current(self, video_id: str) -> Video | None:
        """The version to serve a viewer now."""
        catalog, node = self._host.catalog, self._host.node
        if self._library or catalog.get(video_id) is None:
            return await self.check(video_id)
        if self._worth_waiting and (earlier := self._checks.get(video_id)):
            await self._wait_briefly(earlier)
        if video_id not in self._checks:
            self._checks[video_id] = asyncio.create_task(self._check_behind(video_id))
        elif not self._worth_waiting:
            self._again.add(video_id)
        if self._worth_waiting and not (isinstance(node, CacheNode) and catalog.get(video_id) in node.store.entries):
            await self._wait_briefly(self._checks[video_id])  # a miss has to wait for somebody anyway
        return catalog.get(video_id)

    @property
    def _worth_waiting(self) -> bool:
        return self._near and self._answering

    async def _wait_briefly(self, task: asyncio.Task[None]) -> None:
        await asyncio.wait([task], timeout=_GRACE)
        if not task.done() and not self._library:
            self._answering = False

    async def _check_behind(self, video_id: str) -> None:
        try:
            while True:
                self._again.discard(video_id)
                await self.recheck(video_id)
                if not self._worth_waiting:
                    await asyncio.sleep(_CHECK_GAP)
                if video_id not in self._again:
                    return
        finally:
            del self._checks[video_id]

    async def answer(self, video_id: str | None, known: int | None, look: bool) -> dict[str, Any]:
        """The origin's side: one video, or all of them unless the revision is `known`."""
        if video_id is not None:
            video = await self.check(video_id)
            return {"video": video and _fields(video)}
        if look:
            await self.freshen()
        videos = None if known == self.revision else list(map(_fields, self._host.catalog))
        return {"revision": self.revision, "videos": videos}
