"""Who holds what: this node's own store, and what others have said. That is soft state, and can be told again."""

from collections.abc import Iterator, Sequence

from vodring.model.catalog import Catalog, Video
from vodring.model.piece import Span
from vodring.model.store import Store
from vodring.sharing.base import Holding

MOST_SPANS = 64  # of one video, in a message or a status


class Directory:
    def __init__(self, store: Store, catalog: Catalog, members: Sequence[str] = ()) -> None:
        """`members` are the nodes that this one speaks for, besides itself."""
        self._store = store
        self._catalog = catalog
        self._members = members
        self._by_video: dict[str, dict[str, Holding]] = {}
        self._by_holder: dict[str, dict[str, Holding]] = {}
        self._claims: dict[str, dict[str, Holding]] = {}  # of this node's manager, by video id and holder

    def __len__(self) -> int:
        return sum(map(len, self._by_holder.values()))

    def holdings(self, video: Video) -> dict[str, Holding]:
        """The other nodes', by holder."""
        found = self._by_video.get(video.id, {})
        return {holder: holding for holder, holding in found.items() if holding.version == video.version}

    def all_holdings(self, video: Video) -> dict[str, Holding]:
        """This node's own too, and its manager's claims."""
        holdings = self.holdings(video)
        for holder in (self._store.owner, *self._claims.get(video.id, ())):
            if (held := self.get(holder, video.id)) and held.version == video.version:
                holdings[holder] = held
        return holdings

    def get(self, holder: str, video_id: str) -> Holding | None:
        held = self._reported(holder, video_id)
        if not self._claims or (claimed := self._claims.get(video_id, {}).get(holder)) is None:
            return held
        return held._replace(claim=claimed.claim) if held and held.version == claimed.version else claimed

    def claim(self, holder: str, video: Video, span: Span) -> Span:
        """An empty span withdraws the claim. Returns the one before."""
        claims = self._claims.setdefault(video.id, {})
        before = claims.pop(holder, None)
        if span[0] < span[1]:
            claims[holder] = Holding(video.version, 0, 0, (), span)
        if not claims:
            del self._claims[video.id]
        return (before and before.claim) or (0, 0)

    def _reported(self, holder: str, video_id: str) -> Holding | None:
        if holder != self._store.owner:
            return self._by_holder.get(holder, {}).get(video_id)
        video = self._catalog.get(video_id)
        run = self._store.entries.get(video) if video else None
        return Holding(video.version, run.start, run.end, run.first(MOST_SPANS)) if video and run is not None else None

    def videos_of(self, holder: str) -> list[str]:
        return list(self._by_holder.get(holder, ()))

    def spoken_for(self) -> Iterator[tuple[str, str]]:
        """(holder, video id) of every holding that this node tells others of."""
        yield from ((self._store.owner, video.id) for video in self._store)
        for member in self._members:
            yield from ((member, video_id) for video_id in self.videos_of(member))
        yield from ((holder, video_id) for video_id, claims in self._claims.items() for holder in claims)

    def record(self, holder: str, video_id: str, holding: Holding | None) -> None:
        if holding is not None:
            self._by_video.setdefault(video_id, {})[holder] = holding
            self._by_holder.setdefault(holder, {})[video_id] = holding
        elif self._by_holder.get(holder, {}).pop(video_id, None):
            del self._by_video[video_id][holder]
            if not self._by_video[video_id]:
                del self._by_video[video_id]
