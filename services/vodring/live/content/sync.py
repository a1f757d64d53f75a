"""Updates a node's catalogue of real videos: the origin looks at its library, and the others ask the origin."""

import asyncio
import logging
import time
from contextlib import suppress
from typing import Any

from vodring.live.content.contents import Contents
from vodring.live.content.exchange import read_catalog
from vodring.live.content.library import Found, RealLibrary, Rule
from vodring.live.content.segment_files import SegmentFile
from vodring.live.peers.client import HttpTransport
from vodring.model.catalog import Catalog, Title, Video
from vodring.model.topology import ORIGIN
from vodring.nodes.host import Host
from vodring.nodes.transport import SilentError, UnreachableError

# Real seconds.
REMOTE_PATIENCE = 20.0  # with an origin that has another server to ask
_STUDY_PATIENCE = 300.0  # while it measures every segment of a title there

_MOST_TERMS = 200_000  # files whose freshness is remembered

Resource = Video | list[SegmentFile] | Found | None
"""What is at a path: a video, a file of segments, something to pass on uncached, or nothing."""


def version_of(resource: Resource) -> str | None:
    if isinstance(resource, list):
        return resource[0].file.version
    return resource.version if isinstance(resource, Video) else None


class CatalogSync:
    def __init__(self, host: Host, transport: HttpTransport, library: RealLibrary | None) -> None:
        self.contents = Contents(host)
        self._host = host
        self._transport = transport
        self._library = library
        self._remote = host.setup.scenario.catalog.origin is not None
        self._origin_revision: int | None = None
        self._origin_problems: list[str] = []
        self._library_titles: dict[str, Title] | None = None
        self._logged: set[str] = set()  # problems
        self._refreshing = asyncio.Lock()
        self._overtaken: set[str] = set()  # changed by a check since the latest refresh began
        self._terms: dict[str, tuple[float, Rule]] = {}  # until when each file is fresh, and what follows
        if library:
            library.remember(host.catalog)

    @property
    def revision(self) -> int:
        return self.contents.revision

    @property
    def problems(self) -> list[str]:
        """One message for each title that cannot be read."""
        return self._library.titles.problems if self._library else self._origin_problems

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
            elif version_of(mine.get(video_id)) != version_of(catalog.get(video_id)):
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
        links = self._host.links
        patience = 0.0
        if self._remote and "id" in question:
            patience = (
                _STUDY_PATIENCE if question["look"] else REMOTE_PATIENCE
            ) * self._host.setup.scenario.live.speedup
        if links.blocked(links.path(ORIGIN)):
            raise SilentError(ORIGIN)
        return await self._transport.post(ORIGIN, "/catalog", question, patience)

    async def look_up(self, path: str, wait: bool = False) -> Resource:
        """What is at a path now. Raises UnreachableError if the origin cannot say."""
        while True:
            before = self._host.catalog.get(path)
            found = await (self._find(self._library, path, wait) if self._library else self._hear(path, wait))
            known = self._host.catalog.get(path)
            if (known and known.title) or version_of(known) == version_of(found.video):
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
        in_title = None if isinstance(mine, Video) and not mine.title else version_of(mine)
        if wait or in_title != reply["in_title"]:
            await self._refresh()
        return Found(reply["video"] and Video(*reply["video"]), *reply["terms"])

    def terms(self, path: str) -> tuple[float, Rule] | None:
        """With `catalog.origin`: the real seconds for which a file stays fresh, and what follows."""
        terms = self._terms.get(path)
        return terms and (max(0.0, terms[0] - time.monotonic()), terms[1])
