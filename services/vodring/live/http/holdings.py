"""GET /holdings: one page of the catalogue, with who holds which bytes of each video. It changes nothing."""

from collections.abc import Sequence
from typing import Any

from vodring.live.content.listing import Listing
from vodring.live.content.urls import top_manifest
from vodring.live.http.catalogs import listed
from vodring.live.http.playlists import bit_rate
from vodring.live.peers.client import HttpTransport
from vodring.live.peers.messages import MOST_IDS
from vodring.model.catalog import Video
from vodring.model.piece import Span, on_wire
from vodring.nodes.cache_node import CacheNode
from vodring.nodes.directory.holdings import MOST_SPANS
from vodring.nodes.host import Host
from vodring.nodes.transport import UnreachableError
from vodring.sharing.base import Holding


class HoldingsRoute:
    def __init__(self, host: Host, listing: Listing | None, transport: HttpTransport) -> None:
        self._host = host
        self._listing = listing
        self._transport = transport
        self._found: tuple[object, Sequence[Video]] = (None, ())  # a page asks the same again every second

    async def answer(self, search: str, first: int) -> dict[str, Any]:
        host, setup = self._host, self._host.setup
        live = setup.scenario.live
        matching = self._matching(search.casefold())
        videos = matching[first : first + MOST_IDS]
        tracker, told = await self._ask_tracker(videos)

        def holders(video: Video) -> list[dict[str, Any]]:
            theirs = {name: Holding(*held) for name, held in told.get(video.id, {}).items() if name != host.name}
            known = theirs | (host.node.known_holdings(video) if host.node else {})
            current = {name: held for name, held in known.items() if held.version == video.version and held.spans}
            return [self._holder(video, name, held.spans) for name, held in current.items()]

        return {
            "node": host.name,
            "role": host.role,
            "policy": setup.group_of(host.name).caching.policy.rpartition(":")[2],
            "sharing": setup.group_of(host.name).sharing_name,
            "groups": len(setup.topology.trackers),
            "generated": self._listing is None,
            "shrink": live.shrink,
            "speedup": live.speedup,
            "learns": setup.scenario.catalog.origin is not None,
            "problems": self._listing.problems[:3] if self._listing else [],
            "tracker": tracker,
            "matching": len(matching),
            "page": MOST_IDS,
            "videos": [listed(video, live) | self._in_title(video) | {"held": holders(video)} for video in videos],
        }

    def _holder(self, video: Video, name: str, spans: Sequence[Span]) -> dict[str, Any]:
        """Of a video in many slices, this node's are sketched, and another node has told only of its first ones."""
        host, shrink = self._host, self._host.setup.scenario.live.shrink
        held, whole = sum(end - start for start, end in spans), len(spans) < MOST_SPANS
        if name == host.name and isinstance(host.node, CacheNode):
            entry = host.node.store.entries[video]
            spans, held, whole = spans if whole else entry.sketch(MOST_SPANS), entry.size, True
        return {
            "node": name,
            "source": host.setup.topology.source(host.name, name),
            "spans": [[on_wire(offset, shrink) for offset in span] for span in spans],
            "bytes": on_wire(held, shrink),
            "more": not whole,
        }

    def _in_title(self, video: Video) -> dict[str, Any]:
        title = self._host.catalog.title(video.title) if video.title else None
        if title is None:
            return {}
        audio = video in title.audio
        rate = title.byte_rates[title.renditions.index(video)] if video in title.renditions else video.byte_rate
        bits = bit_rate(rate, self._host.setup.scenario.live)
        return {"title": title.id, "manifest": top_manifest(title), "audio": audio, "bitrate": bits}

    def _matching(self, search: str) -> Sequence[Video]:
        listing = self._listing
        key = (search, listing and listing.revision)
        if key != self._found[0]:
            videos = [video for video in self._host.catalog if search in video.id.casefold()]
            if listing:  # a title's renditions in its own order, where "10" follows "9"
                videos.sort(key=lambda video: (video.title or video.id, len(video.id), video.id))
            self._found = key, videos
        return self._found[1]

    async def _ask_tracker(self, videos: Sequence[Video]) -> tuple[str, dict[str, Any]]:
        """The tracker's state, and its answer."""
        host = self._host
        if host.role != "proxy" or not host.setup.group_of(host.name).sharing.uses_tracker:
            return "unused", {}
        tracker = host.setup.topology.tracker_of[host.name]
        if host.links.blocked(host.links.path(tracker)):
            return "unreachable", {}
        try:
            ids = [video.id for video in videos]
            return "up", await self._transport.post(tracker, "/holdings", {"ids": ids}, 0)
        except UnreachableError:
            return "unreachable", {}
