"""GET /holdings: one page of the catalogue, with who holds which bytes of each video. It changes nothing."""

from collections.abc import Sequence
from typing import Any

from vodring.live.content.listing import Listing
from vodring.live.http.catalogs import listed
from vodring.live.peers.client import HttpTransport
from vodring.live.peers.messages import MOST_IDS
from vodring.model.catalog import Video
from vodring.model.piece import on_wire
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
        live, topology = setup.scenario.live, setup.topology
        matching = self._matching(search.casefold())
        videos = matching[first : first + MOST_IDS]
        tracker, told = await self._ask_tracker(videos)

        def holders(video: Video) -> list[dict[str, Any]]:
            theirs = {name: Holding(*held) for name, held in told.get(video.id, {}).items() if name != host.name}
            return [
                {
                    "node": name,
                    "source": topology.source(host.name, name),
                    "spans": [[on_wire(offset, live.shrink) for offset in span] for span in held.spans],
                }
                for name, held in (theirs | (host.node.known_holdings(video) if host.node else {})).items()
                if held.version == video.version and held.spans
            ]

        return {
            "node": host.name,
            "role": host.role,
            "policy": setup.group_of(host.name).caching.policy.rpartition(":")[2],
            "sharing": setup.group_of(host.name).sharing_name,
            "groups": len(topology.trackers),
            "generated": self._listing is None,
            "tracker": tracker,
            "matching": len(matching),
            "page": MOST_IDS,
            "videos": [listed(video, live) | {"held": holders(video)} for video in videos],
        }

    def _matching(self, search: str) -> Sequence[Video]:
        listing = self._listing
        key = (search, listing and listing.revision)
        if key != self._found[0]:
            videos = [video for video in self._host.catalog if search in video.id.casefold()]
            self._found = key, sorted(videos, key=lambda video: video.id) if listing else videos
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
