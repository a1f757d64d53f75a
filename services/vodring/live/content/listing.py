"""Keeps a node's catalogue of real videos up to date: the origin looks at its library, and the others ask the origin.

Each request for a file sets off a check of its version, and a cached one is served without waiting for the answer.
A replaced file can therefore be served once more, whole, as it was. A request waits only where the origin is no
distance away and answers promptly, or where the user's own origin has said how long a copy stays fresh.
"""

import asyncio
import logging
import time
from contextlib import suppress
from typing import Any

from vodring.live.content.contents import Contents
from vodring.live.content.exchange import read_catalog, write_video
from vodring.live.content.library import Found, RealLibrary, Rule
from vodring.live.content.segment_files import SegmentFile
from vodring.live.peers.client import HttpTransport
from vodring.model.catalog import Catalog, Title, Video
from vodring.model.topology import ORIGIN
from vodring.nodes.host import Host
from vodring.nodes.transport import SilentError, UnreachableError

# Real seconds.
_GRACE = 0.25  # the longest wait for an answer that a request could do without
_CHECK_GAP = 0.02  # between checks of one video, when nobody waits for them
REMOTE_PATIENCE = 20.0  # with an origin that has another server to ask
_STUDY_PATIENCE = 300.0  # while it measures every segment of a title there

_REST = 19  # times as long as a scan took, so that scanning takes a twentieth of a core at most
_FEW = 200  # files that are quick enough to scan whenever somebody asks for the list
_MOST_TERMS = 200_000  # files whose freshness is remembered

Resource = Video | list[SegmentFile] | Found | None
"""What is at a path: a video, a file of segments, something to pass on uncached, or nothing."""


def _version(resource: Resource) -> str | None:
    if isinstance(resource, list):
        return resource[0].file.version
    return resource.version if isinstance(resource, Video) else None


async def fetch_catalog(transport: HttpTransport) -> tuple[int, Catalog]:
    """The revision of the origin's catalogue, and the catalogue."""
    reply = await transport.post(ORIGIN, "/catalog", {}, 0)
    return reply["revision"], read_catalog(reply)


class Listing:
    def __init__(self, host: Host, transport: HttpTransport, library: RealLibrary | None) -> None:
        self.contents = Contents(host)
        self._host = host
        self._transport = transport
        self._library = library
        self._remote = host.setup.scenario.catalog.origin is not None
        self._answering = True  # and promptly
        self._reachable = True
        self._origin_revision: int | None = None
        self._origin_problems: list[str] = []
        self._library_titles: dict[str, Title] | None = None
        self._logged: set[str] = set()  # problems
        self._refreshing = asyncio.Lock()
        self._overtaken: set[str] = set()  # changed by a check since the latest refresh began
        self._checks: dict[str, asyncio.Task[None]] = {}
        self._again: set[str] = set()  # asked for since their check began
        self._terms: dict[str, tuple[float, Rule]] = {}  # until when each file is fresh, and what follows
        self._asked_for: asyncio.Task[None] | None = None
        if library:
            library.remember(host.catalog)

    @property
    def revision(self) -> int:
        return self.contents.revision

    @property
    def problems(self) -> list[str]:
        """One message for each title that cannot be read."""
        return self._library.titles.problems if self._library else self._origin_problems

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

    async def _refresh_if_possible(self, look: bool = False) -> None:
        with suppress(UnreachableError):
            await self._refresh(look)

    async def _refresh(self, look: bool = False) -> None:
        async with self._refreshing:
            self._overtaken.clear()
            if self._library:
                if (catalog := await self._library.survey()) is not None:
                    self._adopt_videos(catalog, None)
                    if self._library_titles is None:  # whoever started the node has told of these
                        self._logged = set(self.problems)
                self._adopt_titles(self._library)
                return
            reply = await self._ask({"known": self._origin_revision, "look": look})
            catalog, gone, self._origin_problems = read_catalog(reply), reply["gone"], reply["problems"]
            titles = {title.id: title for title in catalog.titles() if title.renditions[0].title}
            self.contents.learn_titles(titles.values(), self.contents.titles.keys() - titles if gone is None else gone)
            if self._adopt_videos(catalog, gone):
                self._origin_revision = reply["revision"]

    def _adopt_videos(self, catalog: Catalog, gone: list[str] | None) -> bool:
        """The plain ones. Returns False if one was left as a check had found it, and must be heard of again."""
        if gone is None:
            gone = [video.id for video in self.contents.plain_videos() if catalog.get(video.id) is None]
        mine, whole = self._host.catalog, True
        for video_id in [video.id for video in catalog if not video.title] + gone:
            if video_id not in self._overtaken:
                self.contents.learn_video(video_id, catalog.get(video_id))
            elif _version(mine.get(video_id)) != _version(catalog.get(video_id)):
                whole = False
        return whole

    def _adopt_titles(self, library: RealLibrary) -> None:
        titles = library.titles.by_id
        if titles is not None and titles is not self._library_titles:
            self._library_titles = titles
            for problem in set(library.titles.problems) - self._logged:
                logging.getLogger("vodring").warning("%s; the title's files are passed on uncached", problem)
            self._logged = set(library.titles.problems)
            for video in self.contents.plain_videos():
                if not library.titles.is_video(video.id):
                    self.contents.learn_video(video.id, None)
            self.contents.learn_titles(titles.values(), self.contents.titles.keys() - titles)

    async def _ask(self, question: dict[str, Any]) -> Any:
        links, began = self._host.links, time.monotonic()
        patience = 0.0
        if self._remote and "id" in question:
            patience = (
                _STUDY_PATIENCE if question["look"] else REMOTE_PATIENCE
            ) * self._host.setup.scenario.live.speedup
        try:
            if links.blocked(links.path(ORIGIN)):
                raise SilentError(ORIGIN)
            reply = await self._transport.post(ORIGIN, "/catalog", question, patience)
        except UnreachableError:
            self._answering = self._reachable = False
            raise
        self._answering, self._reachable = time.monotonic() - began < _GRACE, True
        return reply

    async def look_up(self, path: str, wait: bool = False) -> Resource:
        """What is at a path now. Raises UnreachableError if the origin cannot say."""
        while True:
            before = self._host.catalog.get(path)
            found = await (self._find(self._library, path, wait) if self._library else self._hear(path, wait))
            known = self._host.catalog.get(path)
            if (known and known.title) or _version(known) == _version(found.video):
                break
            # If other news came in the meantime, there is no telling which is the later but to ask again.
            if known is before:
                self.contents.learn_video(path, found.video)
                self._overtaken.add(path)
                break
        resource = self.contents.at(path)
        if self._remote and resource:
            if len(self._terms) > _MOST_TERMS:
                self._terms.clear()
            self._terms[path] = time.monotonic() + found.fresh, found.rule
        return found if found.passed and (found.why or not resource) else resource

    async def _find(self, library: RealLibrary, path: str, wait: bool) -> Found:
        known = self._host.catalog.get(path)
        found = Found() if known and known.title else await library.look_up(path, wait)
        self._adopt_titles(library)
        return found

    async def _hear(self, path: str, wait: bool) -> Found:
        reply = await self._ask({"id": path, "look": wait})
        mine = self.contents.at(path)
        in_title = None if isinstance(mine, Video) and not mine.title else _version(mine)
        if wait or in_title != reply["in_title"]:
            await self._refresh()
        return Found(reply["video"] and Video(*reply["video"]), *reply["terms"])

    async def answer(self, path: str | None, known: int | None, look: bool) -> dict[str, Any]:
        """The origin's side: what is at one path, or what has changed since the revision `known`."""
        if path is None:
            if look:
                await self.freshen()
            return self.contents.changes(known) | {"problems": self.problems[:20]}
        resource = await self.look_up(path, look)
        plain = resource if isinstance(resource, Video) and not resource.title else None
        terms = resource if isinstance(resource, Found) else Found(None, False, *(self.terms(path) or ()))
        in_title = None if plain else _version(self.contents.at(path))
        return {"video": plain and write_video(plain), "in_title": in_title, "terms": terms[1:]}

    def terms(self, path: str) -> tuple[float, Rule] | None:
        """With `catalog.origin`: the real seconds for which a file stays fresh, and what follows."""
        terms = self._terms.get(path)
        return terms and (max(0.0, terms[0] - time.monotonic()), terms[1])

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
