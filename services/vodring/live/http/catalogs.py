"""The lists of what a node serves: /videos, /titles, and /catalog for the load generator."""

import json
from collections.abc import Callable
from typing import Any

from vodring.live.content.exchange import write_catalog
from vodring.live.content.library import Found
from vodring.live.content.listing import Listing
from vodring.live.content.urls import top_manifest
from vodring.live.http.playlists import bit_rate
from vodring.model.catalog import Catalog, Title, Video
from vodring.model.piece import on_wire
from vodring.nodes.host import Host
from vodring.nodes.transport import UnreachableError
from vodring.scenario.model import Live


def listed(video: Video, live: Live) -> dict[str, Any]:
    """In the bytes and seconds that this server really sends."""
    return {"id": video.id, "size": on_wire(video.size, live.shrink), "duration": video.duration / live.speedup}


def listed_title(title: Title, live: Live) -> dict[str, Any]:
    def track(video: Video, byte_rate: float) -> dict[str, Any]:
        segments = 1 if video.segments is None else len(video.segments)
        return listed(video, live) | {"bitrate": bit_rate(byte_rate, live), "segments": segments}

    return {
        "id": title.id,
        "duration": title.duration / live.speedup,
        "path": top_manifest(title) or title.id,
        "renditions": list(map(track, title.renditions, title.byte_rates)),
        "audio": [track(video, video.byte_rate) for video in title.audio],
    }


class CatalogRoutes:
    def __init__(self, host: Host, listing: Listing | None) -> None:
        self._host = host
        self._listing = listing
        self._live = host.setup.scenario.live
        self._written: dict[str, tuple[object, bytes]] = {}  # by route: the state that it shows, and its body
        self._lists: dict[str, Callable[[], Any]] = {
            "/videos": self._videos,
            "/titles": self._titles,
            "/catalog": lambda: write_catalog(host.catalog) | {"problems": listing.problems[:20] if listing else []},
        }

    async def body(self, route: str) -> bytes:
        listing = self._listing
        if listing:
            await listing.freshen()
        state = listing and (listing.revision, listing.problems)
        if route not in self._written or self._written[route][0] != state:
            self._written[route] = state, json.dumps(self._lists[route]()).encode()
        return self._written[route][1]

    def _videos(self) -> list[dict[str, Any]]:
        videos = sorted(self._host.catalog, key=lambda video: video.id) if self._listing else self._host.catalog
        return [listed(video, self._live) for video in videos]

    def _titles(self) -> list[dict[str, Any]]:
        titles = self._host.catalog.titles()
        ordered = sorted(titles, key=lambda title: title.id) if self._listing else titles
        return [listed_title(title, self._live) for title in ordered]

    async def one(self, path: str) -> dict[str, Any]:
        """A catalogue of one title, which is first learnt if need be; or an empty one, and the problem."""
        listing, problem = self._listing, "there is no such title"
        try:
            found = await listing.look_up(path, wait=True) if listing else None
            problem = found.unplayable if isinstance(found, Found) else problem
        except UnreachableError:
            problem = "the origin cannot be reached; its /status says why"
        title = self._host.catalog.title(path)
        if title is None:
            return write_catalog(Catalog()) | {"problems": [f"{path}: {problem}"]}
        return write_catalog(Catalog(title.videos, [title] if title.renditions[0].title else []))
