"""The files on the user's origin: what is known of each while it is fresh, and their bytes."""

import asyncio
import secrets
import time
from contextlib import suppress
from typing import NamedTuple

import aiohttp

from vodring.live.content.generated import PIECE
from vodring.live.content.library import Rule
from vodring.live.content.remote.heads import Head, read_head
from vodring.live.content.remote.upstream import Upstream
from vodring.live.content.urls import UNVALIDATED, File
from vodring.model.topology import ORIGIN
from vodring.nodes.transport import StaleError, UnreachableError

_MOST_KNOWN = 500_000  # files
_MOST_PAUSED = 256  # responses
# Real seconds.
_LONGEST_PAUSE = 5.0  # for which a response stays open for its reader's next piece
_BACK_OFF = 2.0  # after a failure, in which copies that may be served stale are not checked


class Known(NamedTuple):
    file: File | None = None
    why: str = ""  # there is an answer, but it cannot be cached; without this and a file, there is no such file
    until: float = 0.0  # monotonic time
    rule: Rule = "assumed"


class _Stream:
    def __init__(self, response: aiohttp.ClientResponse, position: int, end: int) -> None:
        self.response = response
        self.position = position
        self.end = end


class RemoteFiles:
    def __init__(self, upstream: Upstream, recheck: float) -> None:
        self._upstream = upstream
        self._recheck = recheck
        self._known: dict[str, Known] = {}
        self._asking: dict[str, asyncio.Task[Known | UnreachableError]] = {}
        self._failed_at = -_BACK_OFF
        self._paused: dict[_Stream, tuple[File, asyncio.TimerHandle]] = {}

    def head_of(self, response: aiohttp.ClientResponse) -> Head:
        return read_head(response.status, response.headers, time.time(), self._recheck)

    def version_of(self, path: str, head: Head) -> str:
        """Of the file that a response is from; empty if there is no telling."""
        file = self._known.get(path, Known()).file
        same = file and file.version.startswith(UNVALIDATED) and file.size == head.size
        return head.version or (file.version if file and same else "")

    def expire(self, path: str) -> None:
        self._known.pop(path, None)

    async def describe(self, path: str) -> Known:
        """Raises UnreachableError if the server cannot say, and no earlier answer may stand."""
        known = self._known.get(path)
        stands = known is not None and known.rule != "binding"
        if known and (time.monotonic() < known.until or (stands and time.monotonic() < self._failed_at + _BACK_OFF)):
            return known
        if path not in self._asking:
            self._asking[path] = asyncio.create_task(self._learn(path))
        answer = await asyncio.shield(self._asking[path])
        if isinstance(answer, Known):
            return answer
        if known and stands:
            return known
        raise answer

    async def _learn(self, path: str) -> Known | UnreachableError:
        try:
            known = await self._ask(path)
        except UnreachableError as error:
            self._failed_at = time.monotonic()
            return error
        finally:
            del self._asking[path]
        self.expire(path)
        if known.file:  # errors are not remembered
            if len(self._known) >= _MOST_KNOWN:
                self._known.clear()
            self._known[path] = known
        return known

    async def _ask(self, path: str) -> Known:
        began = time.monotonic()
        async with await self._upstream.request("HEAD", path, {}) as response:
            status, head = response.status, self.head_of(response)
        if status in (400, 403, 405, 501) or (status == 200 and not head.size):  # some servers know only GET
            async with await self._upstream.request("GET", path, {"Range": "bytes=0-0"}) as response:
                status, head = response.status, self.head_of(response)
        if status == 404:
            return Known()
        if status >= 500:
            raise self._upstream.failure(f"it answers {status}")
        if status not in (200, 206, 416):
            return Known(why=f"the origin answers {status}")
        if head.uncacheable or head.size is None:
            return Known(why=head.uncacheable)
        # Without a validator there is no telling whether it has changed, so each time it counts as a new version.
        version = head.version or UNVALIDATED + secrets.token_hex(9)
        return Known(File(path, head.size, version, head.modified), "", began + head.fresh, head.rule)

    async def read(self, file: File, start: int, end: int) -> bytes:
        """The first piece of [start, end). The response then stays open a while, for the next piece."""
        for stream, (paused, timer) in self._paused.items():
            if paused == file and stream.position == start:
                timer.cancel()
                del self._paused[stream]
                with suppress(UnreachableError):  # the server may have tired of waiting
                    return await self._take(stream, file, start, end)
                break
        return await self._take(await self._open(file, start, end), file, start, end)

    async def _open(self, file: File, start: int, end: int) -> _Stream:
        whole = (start, end) == (0, file.size)
        response = await self._upstream.request(
            "GET", file.path, {} if whole else {"Range": f"bytes={start}-{end - 1}"}
        )
        head, status = self.head_of(response), response.status
        if status >= 500 or status == 429:
            error: Exception = self._upstream.failure(f"it answers {status}")
        elif status not in (200, 206) or not self._is_of(file, head):
            self.expire(file.path)
            error = StaleError(ORIGIN)
        elif not head.start <= start < (head.end or file.size) <= file.size:
            error = self._upstream.failure("it answers a range with other bytes than those asked for")
        else:
            return _Stream(response, head.start, head.end or file.size)
        response.close()
        raise error

    @staticmethod
    def _is_of(file: File, head: Head) -> bool:
        """A chunked 200 gives no size, and its validators are then taken with the size that is expected."""
        if head.forbidden or head.size not in (None, file.size):
            return False
        return file.version.startswith(UNVALIDATED) or head.version_at(file.size) == file.version

    async def _take(self, stream: _Stream, file: File, start: int, end: int) -> bytes:
        """A server that ignores ranges sends the file from its first byte, and those before `start` are dropped."""
        try:
            while True:
                skipping = stream.position < start
                data = await self._upstream.read(
                    stream.response, min(PIECE, (start if skipping else end) - stream.position)
                )
                if not data:
                    raise self._upstream.failure("a body was cut short")
                stream.position += len(data)
                if not skipping:
                    break
        except BaseException:
            stream.response.close()
            raise
        if stream.position >= stream.end:
            stream.response.release()
        else:
            if len(self._paused) >= _MOST_PAUSED:
                self._abandon(next(iter(self._paused)))
            self._paused[stream] = file, asyncio.get_running_loop().call_later(_LONGEST_PAUSE, self._abandon, stream)
        return data

    def _abandon(self, stream: _Stream) -> None:
        self._paused.pop(stream)[1].cancel()
        stream.response.close()

    def close(self) -> None:
        for stream in list(self._paused):
            self._abandon(stream)
        for task in self._asking.values():
            task.cancel()
