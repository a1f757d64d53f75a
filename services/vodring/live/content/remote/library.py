"""The videos and titles on the user's origin, learnt as viewers ask for them.

A rendition is one sequence of bytes, so learning a title takes the size of each of its segments: a HEAD for each file.
"""

import asyncio
import posixpath
import time
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from urllib.parse import quote

from vodring.live.content.bodies import DOCUMENT_HEADER, Body, empty, from_bytes, is_one_range
from vodring.live.content.library import Found, places
from vodring.live.content.manifests.outline import LONGEST_MANIFEST, is_manifest
from vodring.live.content.manifests.reading import digest, read_title
from vodring.live.content.manifests.titles import Titles
from vodring.live.content.remote.files import RemoteFiles
from vodring.live.content.remote.passing import refusal, streamed, whole
from vodring.live.content.remote.title_files import TitleFiles
from vodring.live.content.remote.upstream import Upstream
from vodring.model.catalog import Catalog, Video
from vodring.model.piece import Piece, Span
from vodring.model.topology import ORIGIN
from vodring.nodes.transport import StaleError, UnreachableError
from vodring.scenario import Scenario
from vodring.scenario.catalog import stays_below

_TITLES_AT_ONCE = 2
_MOST_TITLES = 10_000  # after which the one learnt first is forgotten
# Real seconds.
_WAIT = 3.0  # after a title is first asked for, until which requests wait for it; later ones are passed on uncached
_RETRY = 10.0  # before a title that could not be read is tried again


class RemoteLibrary:
    def __init__(self, scenario: Scenario, logs: bool) -> None:
        assert scenario.catalog.origin
        self.base = scenario.catalog.origin
        self.titles = Titles()
        self.upstream = Upstream(self.base, logs)
        self._files = RemoteFiles(self.upstream, scenario.catalog.recheck)
        self._byte_rate = scenario.catalog.bitrate
        self._learning: dict[str, asyncio.Task[None]] = {}  # by top manifest
        self._coming: dict[str, asyncio.Task[None]] = {}  # the same, by each file that they have named so far
        self._began: dict[asyncio.Task[None], float] = {}
        self._retry_at: dict[str, float] = {}
        self._turns = asyncio.Semaphore(_TITLES_AT_ONCE)

    def remember(self, catalog: Catalog) -> None:
        self.titles.remember(catalog)

    @property
    def trouble(self) -> str:
        return self.upstream.trouble

    @property
    def ranges_ignored(self) -> int:
        return self.upstream.ranges_ignored

    async def survey(self) -> None:
        return None

    async def look_up(self, path: str, wait: bool = False) -> Found:
        if not stays_below(path):
            return Found()
        if is_manifest(path):
            async with self._answer(path, "", wait) as body:
                reading = self.titles.readings.get(path)
                why = reading.problem if reading else "" if body.status == 200 else refusal(body.status, body.headers)
            return Found(passed=body.status != 404, why=why)
        if path in self._coming and not await self._learnt([self._coming[path]], wait):
            return Found(passed=True, why="its title is being learnt")
        known = await self._files.describe(path)
        file, fresh = known.file, max(0.0, known.until - time.monotonic())
        if not await self._note(path, file and file.version, wait):
            return Found(passed=True, why="its title is being learnt")
        if file is None:
            return Found(passed=True, why=f"it cannot be cached, because {known.why}") if known.why else Found()
        if not self.titles.is_video(path):
            return Found(None, True, fresh, known.rule)
        video = Video(path, file.size, file.size / self._byte_rate, file.version, file.modified)
        return Found(video, False, fresh, known.rule)

    async def _note(self, path: str, version: str | None, wait: bool) -> bool:
        """A file has this version. Returns whether its titles are up to date with that."""
        manifests = self.titles.outdated_by(path, version)
        reading = self.titles.readings.get(path)
        if reading and reading.problem and (wait or time.monotonic() > self._retry_at.get(path, 0)):
            manifests.append(path)
        if path in self._coming:
            return await self._learnt([self._coming[path]], wait)
        for manifest in manifests:
            if manifest not in self._learning:
                self._learning[manifest] = self._coming[manifest] = asyncio.create_task(self._learn(manifest))
                self._began[self._learning[manifest]] = time.monotonic()
        return await self._learnt([self._learning[manifest] for manifest in manifests], wait)

    async def _learnt(self, tasks: list[asyncio.Task[None]], wait: bool) -> bool:
        began = min((self._began.get(task, 0.0) for task in tasks), default=0.0)
        timeout = None if wait else max(0.0, began + _WAIT - time.monotonic())
        return not tasks or not (await asyncio.wait(tasks, timeout=timeout))[1]

    async def _learn(self, manifest: str) -> None:
        task = self._learning[manifest]
        files = TitleFiles(self.upstream, self._files, self._fetch, lambda path: self._claim(path, task))
        try:
            async with self._turns:
                began = time.monotonic()
                reading = await asyncio.to_thread(read_title, manifest, files)
            before = self.titles.readings.get(manifest)
            if files.failed and before and before.title:
                return  # what is cached stays, and can be served while the server is down
            if len(self.titles.readings) >= _MOST_TITLES and not before:
                self._retry_at.pop(self.titles.forget_oldest(), None)
            self.titles.update([reading])
            if reading.problem and manifest in self.titles.readings:
                self._retry_at[manifest] = time.monotonic() + max(_RETRY, 10 * (time.monotonic() - began))
        finally:
            del self._learning[manifest], self._began[task]
            for path in [path for path, owner in self._coming.items() if owner is task]:
                del self._coming[path]

    def _claim(self, path: str, task: asyncio.Task[None]) -> None:
        if not task.done() and not self.titles.owns(path):
            self._coming.setdefault(path, task)

    def open(self, path: str, byte_range: str) -> AbstractAsyncContextManager[Body]:
        return self._answer(path, byte_range, False)

    @asynccontextmanager
    async def _answer(self, path: str, byte_range: str, wait: bool) -> AsyncIterator[Body]:
        if not stays_below(path):
            yield empty(404)
        elif is_manifest(path):
            status, headers, data = await self._fetch(path, None)
            if "Location" in headers:
                yield empty(status, headers)
                return
            if status in (200, 404, 410):
                await self._note(path, digest(data) if status == 200 else None, wait)
            headers |= {"ETag": f'"{digest(data)}"', DOCUMENT_HEADER: "1"}
            if len(data) > LONGEST_MANIFEST:
                raise self.upstream.failure(f"a manifest is larger than {LONGEST_MANIFEST // 2**20} MiB")
            yield from_bytes(data, byte_range, headers) if status == 200 else empty(status)
        else:
            async with self._stream(path, byte_range if is_one_range(byte_range) else "") as body:
                yield body

    @asynccontextmanager
    async def _stream(self, path: str, byte_range: str) -> AsyncIterator[Body]:
        async with await self.upstream.request("GET", path, {"Range": byte_range} if byte_range else {}) as response:
            final, folder = self.upstream.path_of(response), posixpath.dirname(path)
            if is_manifest(path) and final and posixpath.dirname(final) != folder:
                # Its relative URIs start from where it really is, so the player has to know that place.
                place = quote(posixpath.relpath(f"/{final}", f"/{folder}"))
                yield empty(302, {"Location": place, DOCUMENT_HEADER: "1"})
                return
            head = self._files.head_of(response)
            body = streamed(self.upstream, response, head, byte_range)
            if body.status < 300 and (version := self._files.version_of(path, head)):
                body.headers["ETag"] = f'"{version}"'
            if self.titles.is_document(path):
                body.headers[DOCUMENT_HEADER] = "1"
            yield body

    async def _fetch(self, path: str, span: Span | None) -> tuple[int, dict[str, str], bytes]:
        """A manifest, or a span of a file: the status, the headers and the bytes."""
        async with self._stream(path, f"bytes={span[0]}-{span[1] - 1}" if span else "") as body:
            return body.status, body.headers, await whole(self.upstream, body, LONGEST_MANIFEST)

    async def read(self, video: Video, start: int, end: int) -> Piece:
        file, first, stop = next(places(video, start, end))
        try:
            data = await self._files.read(file, first, stop)
        except StaleError:
            if video.title:
                with suppress(UnreachableError):
                    await self.look_up(file.path)
            raise
        return Piece(start, start + len(data), ORIGIN, data)

    async def close(self) -> None:
        for task in self._learning.values():
            task.cancel()
        self._files.close()
        await self.upstream.close()
