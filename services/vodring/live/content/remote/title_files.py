"""Lets a manifest's parser, which blocks in a thread, read from the user's origin through the event loop."""

import asyncio
import itertools
from collections.abc import Awaitable, Callable, Coroutine, Iterable
from typing import Any, TypeVar

from vodring.live.content.manifests.outline import ManifestError
from vodring.live.content.manifests.reading import digest
from vodring.live.content.remote.files import RemoteFiles
from vodring.live.content.remote.passing import refusal
from vodring.live.content.remote.upstream import Upstream
from vodring.live.content.urls import File
from vodring.model.piece import Span
from vodring.nodes.transport import UnreachableError

T = TypeVar("T")
Fetch = Callable[[str, Span | None], Awaitable[tuple[int, dict[str, str], bytes]]]

_AT_ONCE = 16  # requests for the sizes of one title's segments
_MOST_ABSENT = 256


class TitleFiles:
    def __init__(self, upstream: Upstream, files: RemoteFiles, fetch: Fetch, claim: Callable[[str], object]) -> None:
        """`claim` hears of each path as soon as it is known to be the title's."""
        self.base = upstream.base
        self.failed = False  # the server could not be reached
        self._upstream = upstream
        self._files = files
        self._fetch = fetch
        self._claim = claim
        self._loop = asyncio.get_running_loop()

    def load(self, path: str, span: Span | None) -> tuple[bytes, str] | None:
        return self._in_loop(self._load(path, span))

    def measure(self, paths: Iterable[str]) -> dict[str, File | None]:
        return self._in_loop(self._measure(list(paths)))

    def _in_loop(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def _unreachable(self, path: str) -> ManifestError:
        self.failed = True
        return ManifestError(path, f"it cannot be fetched ({self._upstream.trouble})")

    async def _load(self, path: str, span: Span | None) -> tuple[bytes, str] | None:
        self._claim(path)
        try:
            status, headers, data = await self._fetch(path, span)
        except UnreachableError:
            raise self._unreachable(path) from None
        if status in (404, 410):
            return None
        if status not in (200, 206):
            raise ManifestError(path, refusal(status, headers))
        return data, headers.get("ETag", "").strip('"') if span else digest(data)

    async def _measure(self, paths: list[str]) -> dict[str, File | None]:
        found: dict[str, File | None] = {}
        problems: list[ManifestError] = []
        waiting = iter(paths)

        async def work() -> None:
            while not problems and (path := next(waiting, None)) is not None:
                try:
                    known = await self._files.describe(path)
                except UnreachableError:
                    problems.append(self._unreachable(path))
                    return
                found[path] = known.file
                if known.why:
                    problems.append(ManifestError(path, f"it cannot be cached, because {known.why}"))
                # A template can name any number of files that are not there. Only a track's last may be absent.
                elif known.file is None and next(absent) > _MOST_ABSENT:
                    return

        absent = itertools.count(1)
        for path in paths:
            self._claim(path)
        await asyncio.gather(*(work() for _ in range(_AT_ONCE)))
        if problems:
            raise problems[0]
        return {path: found.get(path) for path in paths}
