"""Lets viewers of one video share a stream: by starting together (batching), or by following each other through a
buffer that holds the bytes between them (interval caching). A shared stream takes one of the proxy's slots."""

from vodring.model.catalog import Video
from vodring.model.piece import Piece
from vodring.model.pieces import Pieces
from vodring.model.store import Store
from vodring.nodes.viewers.slots import Slots


class Stream:
    __slots__ = ("starts_at", "viewers")

    def __init__(self, starts_at: float = 0.0) -> None:
        self.viewers = 0
        self.starts_at = starts_at


class Viewer:
    """A view, as far as sharing streams goes."""

    __slots__ = ("follower", "interval", "leader", "patch_end", "position", "room", "stream", "video")

    def __init__(self, video: Video) -> None:
        self.video = video
        self.position = 0  # the end of the last piece delivered
        self.stream: Stream | None = None
        self.leader: Viewer | None = None
        self.follower: Viewer | None = None
        self.interval: Pieces | None = None  # what the leader has been sent and this view has not
        self.room = 0  # bytes reserved for the interval
        self.patch_end = 0  # up to here it needs a stream of its own


class Streams:
    def __init__(self, slots: Slots, store: Store, batch_window: float, interval_capacity: int, block: int) -> None:
        self.interval_free = interval_capacity
        self.interval_filled = 0
        self.slots = slots
        self.store = store
        self._window = batch_window
        self._block = block
        self._capacity = interval_capacity
        self._sharing = bool(batch_window or interval_capacity)
        self._latest: dict[Video, Viewer] = {}  # the newest view of each video that is playing

    def resize(self, interval_capacity: int) -> None:
        """Intervals that no longer fit last until their viewers leave."""
        self.interval_free += interval_capacity - self._capacity
        self._capacity = interval_capacity
        self._sharing = bool(self._window or interval_capacity)

    def can_share(self, video: Video, now: float) -> bool:
        """Could a new view do without a slot?"""
        leader = self._latest.get(video)
        if leader is None or leader.stream is None:
            return False
        return now < leader.stream.starts_at or (self._can_follow(leader) and self._prefix_covers(leader))

    def join(self, viewer: Viewer, now: float, new: bool) -> float:
        """Puts a view on a stream, and returns when that starts. Only a `new` view, at the first byte, can share.

        Adaptive players never do, because each chooses its own renditions.
        """
        new = new and not viewer.video.title
        leader = self._latest.get(viewer.video) if new else None
        stream = None
        if leader is not None and leader.stream is not None:
            if now < leader.stream.starts_at:
                stream = leader.stream
            elif self._can_follow(leader):
                self._follow(viewer, leader)
                stream = None if viewer.patch_end else leader.stream
        self._move_to(viewer, stream or Stream(now + self._window if new and not viewer.leader else now))
        if new and self._sharing:
            self._latest[viewer.video] = viewer
        return max(now, viewer.stream.starts_at) if viewer.stream else now

    def delivered(self, viewer: Viewer, piece: Piece) -> None:
        viewer.position = piece.end
        if viewer.interval is not None:
            self.interval_filled -= viewer.interval.size
            viewer.interval.keep_only(piece.end, viewer.video.size)
            self.interval_filled += viewer.interval.size
            if viewer.patch_end and piece.end >= viewer.patch_end and viewer.leader and viewer.leader.stream:
                viewer.patch_end = 0
                self._move_to(viewer, viewer.leader.stream)
        follower = viewer.follower
        # A follower will find a cached piece where its leader did.
        if follower and follower.interval is not None and not self.store.has(viewer.video, piece.start, piece.end):
            interval, start = follower.interval, max(piece.start, follower.position)
            self.interval_filled -= interval.size
            interval.keep(piece, start, start + follower.room - interval.size)
            self.interval_filled += interval.size

    def leave(self, viewer: Viewer) -> None:
        if viewer.stream is None:
            return
        self._move_to(viewer, None)
        if self._latest.get(viewer.video) is viewer:
            del self._latest[viewer.video]
        if viewer.interval is not None:
            self.interval_free += viewer.room
            self.interval_filled -= viewer.interval.size
            viewer.interval, viewer.room = None, 0
        if viewer.leader:
            viewer.leader.follower = None
        if viewer.follower:
            viewer.follower.leader = None
        viewer.leader = viewer.follower = None

    def _move_to(self, viewer: Viewer, stream: Stream | None) -> None:
        if stream is not None:
            stream.viewers += 1
            if stream.viewers == 1:
                self.slots.take(viewer.video.byte_rate)
        if viewer.stream is not None:
            viewer.stream.viewers -= 1
            if not viewer.stream.viewers:
                self.slots.release(viewer.video.byte_rate)
        viewer.stream = stream

    def _can_follow(self, leader: Viewer) -> bool:
        return leader.position < leader.video.size and leader.position + self._block <= self.interval_free

    def _prefix_covers(self, leader: Viewer) -> bool:
        return not leader.position or self.store.has(leader.video, 0, leader.position)

    def _follow(self, viewer: Viewer, leader: Viewer) -> None:
        viewer.leader, leader.follower = leader, viewer
        viewer.interval, viewer.room = Pieces(self.store.owner), leader.position + self._block
        viewer.patch_end = 0 if self._prefix_covers(leader) else leader.position
        self.interval_free -= viewer.room
