"""Which videos a running server has, and how their bytes are checked."""

import asyncio
import math
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

import aiohttp
from yarl import URL

from vodring.errors import InputError
from vodring.live.content import generated as content
from vodring.live.content.folder import DirectoryLibrary
from vodring.live.content.opening import real_catalog
from vodring.live.content.served import served_catalog
from vodring.live.content.urls import locate
from vodring.model.catalog import Catalog, Video
from vodring.model.piece import Piece, on_wire
from vodring.nodes.transport import StaleError
from vodring.scenario import Scenario
from vodring_lab.runs.live.statuses import TIMEOUT, get_json
from vodring_lab.runs.live.targets import shown
from vodring_loadgen.audience import Audience, open_audience
from vodring_loadgen.players.http_target import with_path

Check = Callable[[Video, Piece], bool]


async def served_audience(session: aiohttp.ClientSession, scenario: Scenario, url: str) -> tuple[Audience, bool]:
    """Over the scenario's own videos if the server lists just those, or lists none; then the flag is True."""
    shrink, settings = scenario.live.shrink, scenario.catalog
    try:
        listed = (await get_json(session, with_path(url, "/videos")))[0]
        videos = [_listed_video(entry, scenario) for entry in listed]
    except (aiohttp.ClientError, TimeoutError, TypeError, KeyError, ValueError, OverflowError):
        own = open_audience(scenario, await asyncio.to_thread(real_catalog, scenario))
        await _try_one(session, scenario, url, next(video for video in own.catalog if video.size))
        return own, True
    if not settings.real:
        own = open_audience(scenario)
        if {(v.id, on_wire(v.size, shrink) * shrink) for v in own.catalog} == {(v.id, v.size) for v in videos}:
            return own, True
    described = await served_catalog(session, url, settings.paths)
    if described is None or not (settings.origin or settings.paths or described.has_renditions):
        described = Catalog(videos)
    return open_audience(scenario, described), False


async def _try_one(session: aiohttp.ClientSession, scenario: Scenario, url: str, video: Video) -> None:
    """Of a server that lists no videos: one message now is better than a run in which every view fails."""
    file = locate(video, 0, scenario.live.shrink)
    link = with_path(url, f"/videos/{quote(file.path)}")
    try:
        async with session.head(URL(link, encoded=True), timeout=TIMEOUT, allow_redirects=True) as response:
            status, size = response.status, response.content_length
    except (aiohttp.ClientError, TimeoutError):
        return  # it need not know HEAD
    if status in (401, 403):
        raise InputError(f"{shown(link)} answers {status}; give its token with --header, or in the query of --target")
    if status in (404, 502, 504):
        raise InputError(
            f"{shown(link)} answers {status}; is the origin behind it up, with the videos of {scenario.source}?"
        )
    if status == 200 and size and size != file.size:
        raise InputError(
            f"{shown(link)} has {size:,} bytes, but {scenario.source} expects {file.size:,}; "
            "give load the [catalog] and live.shrink that the server has"
        )


def _listed_video(entry: dict[str, Any], scenario: Scenario) -> Video:
    size = int(entry["size"]) * scenario.live.shrink
    duration = float(entry.get("duration") or 0) * scenario.live.speedup
    if size < 0 or not 0 <= duration < math.inf:
        raise ValueError(entry)
    return Video(str(entry["id"]), size, duration or size / scenario.catalog.bitrate)


def is_generated(video: Video, piece: Piece) -> bool:
    return content.matches(video.id, on_wire(piece.start, piece.shrink), piece.data or b"")


def content_check(scenario: Scenario) -> Check | None:
    """None for another server's videos, of which we have no copy."""
    if scenario.catalog.origin:
        return None
    if scenario.catalog.directory is None:
        return is_generated
    library = DirectoryLibrary(scenario)
    files = library.scan()

    def same_as_file(video: Video, piece: Piece) -> bool:
        file = files.get(video.id)
        if file is None or file.size != video.size:
            return False
        try:
            return library.read_bytes(file, piece.start, piece.end) == piece.data
        except StaleError:
            return True  # replaced during the run: the old bytes are gone, and the ETag check fails the view

    return same_as_file
