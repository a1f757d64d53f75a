"""Brings a cache to what its planner advises, in whatever order the advice arrives.

Room for a body is taken only when a request is about to bring the bytes, because most viewers never get that far.
Until then, the bytes that the plan has given up stay, and go on serving. They are the surplus.
"""

from collections import OrderedDict
from collections.abc import Iterator

from vodring.model.catalog import Catalog, Video
from vodring.policies.base import Advice, Cache, Change, Drop, DropSpan, HoldSpan, Request

_MOST_RECENT = 64  # requests that advice may still catch up with


class Follower:
    def __init__(self, cache: Cache, catalog: Catalog, delay: float = 0.0) -> None:
        """Advice on a view may come `delay` seconds after the view's request."""
        self.advised: dict[str, Advice] = {}  # by id
        self._cache = cache
        self._catalog = catalog
        self._delay = delay
        self._manager: float | None = None  # its mark, which comes as the weight of its advice
        self._owed: dict[Video, None] = {}  # heads that wait for the advice that frees their room
        self._surplus: OrderedDict[Video, None] = OrderedDict()  # videos that may have some; the first gives way first
        self._recent: OrderedDict[Video, Request] = OrderedDict()

    def follow(self, advice: Advice, time: float) -> Iterator[Change]:
        video = advice.video
        if advice.weight != self._manager:
            self._manager = advice.weight
            self.advised.clear()
            self.take_stock()
        had_head, self.advised[video.id] = self._plan(video)[0], advice
        if not advice.end and not advice.head:
            del self.advised[video.id]
            if had_head:  # what is left may be too short, which would only turn a wait into a stall
                yield Drop(video)
        if self._has_surplus(video):
            self._surplus[video] = None
        if advice.head:
            self._owed[video] = None
        yield from self.restore_heads()
        if (request := self._recent.get(video)) and time <= request.time + self._delay:
            yield from self._hold_advised(request)

    def serve(self, request: Request) -> Iterator[Change]:
        video, cache = request.video, self._cache
        self._recent[video] = request
        self._recent.move_to_end(video)
        if len(self._recent) > _MOST_RECENT:
            self._recent.popitem(last=False)
        if not cache.holds(video, request.start, request.end):
            yield from self._hold_advised(request)
            if 0 < cache.missing(video, request.start, request.end) <= cache.free:  # room that would stay empty
                yield HoldSpan(video, request.start, request.end)
                self._surplus[video] = None

    def take_stock(self) -> None:
        """After the cache was changed by anything but this planner's advice."""
        cache = self._cache
        self._owed = {advice.video: None for advice in self.advised.values() if advice.head}
        # A long run was a popular video's, and the shortest are heads, which free next to nothing.
        longer = sorted(filter(self._has_surplus, cache), key=cache.held)
        heads = [video for video in longer if cache.held(video) == cache.held(longer[0])]
        self._surplus = OrderedDict.fromkeys((*longer[len(heads) :], *heads))

    def restore_heads(self) -> Iterator[Change]:
        while self._owed:
            video = next(reversed(self._owed))
            head, _, _ = self._plan(video)
            if head:
                yield from self._clear(self._cache.missing(video, 0, head))
                if self._cache.missing(video, 0, head) > self._cache.free:
                    return
                if (prefetch := self.advised[video.id].prefetch) or not self._cache.holds(video, 0, head):
                    yield HoldSpan(video, 0, head, prefetch)
            del self._owed[video]

    def _hold_advised(self, request: Request) -> Iterator[Change]:
        video, cache = request.video, self._cache
        _, start, end = self._plan(video)
        start, end = max(start, request.start), min(end, request.end)
        if start < end and (missing := cache.missing(video, start, end)):
            yield from self._clear(missing)
            if missing > cache.free:  # the advice that frees the rest is still on its way
                end = start + cache.free
            if start < end:
                yield HoldSpan(video, start, end)

    def _clear(self, room: int) -> Iterator[Change]:
        """A video gives up its last bytes first."""
        cache = self._cache
        while (short := room - cache.free) > 0 and self._surplus:
            video = next(iter(self._surplus))
            (head, start, end), (_, last) = self._plan(video), cache.span(video)
            if last > max(head, end):
                yield DropSpan(video, max(head, end, last - short), last)
                continue
            if head < start:
                yield DropSpan(video, head, start)
            del self._surplus[video]

    def _has_surplus(self, video: Video) -> bool:
        head, start, end = self._plan(video)
        cache = self._cache
        return cache.span(video)[1] > max(head, end) or (
            head < start and cache.missing(video, head, start) < start - head
        )

    def _plan(self, video: Video) -> tuple[int, int, int]:
        """Where the head ends, and where the body starts and ends."""
        advice = self.advised.get(video.id)
        if advice and advice.video is video is self._catalog.get(video.id):
            return advice.head, advice.start, advice.end
        return 0, 0, 0
