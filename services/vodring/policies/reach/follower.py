"""Brings a cache to what its planner advises, in whatever order the advice arrives.

Room for a body is taken only when a request is about to bring the bytes, because most viewers never get that far.
Until then, the bytes that the plan has given up stay, and go on serving. They are the surplus.
An interval is advised like a body, but has no room in the plan. It takes surplus room, and gives way to openings.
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
        self._manager: float | None = None  # its mark, which comes as the size of its advice's weight
        self._owed: dict[Video, None] = {}  # heads that wait for the advice that frees their room
        self._surplus: OrderedDict[Video, None] = OrderedDict()  # videos that may have some; the first gives way first
        self._intervals: dict[Video, int] = {}  # where each begins, as far as the earlier advice tells
        self._cramped: Request | None = None  # the last request whose bytes found too little room
        self._recent: OrderedDict[Video, Request] = OrderedDict()

    def follow(self, advice: Advice, time: float) -> Iterator[Change]:
        video = advice.video
        if abs(advice.weight) != self._manager:
            self._manager = abs(advice.weight)
            self.advised.clear()
            self._intervals.clear()
            self.take_stock()
        had_head, _, had_end = self._plan(video)
        self.advised[video.id] = advice
        interval = self._intervals.pop(video, None)
        if advice.weight < 0:
            self._intervals[video] = max(advice.start, had_end if interval is None else interval)
        if not advice.end and not advice.head:
            del self.advised[video.id]
            if had_head:  # what is left may be too short, which would only turn a wait into a stall
                yield Drop(video)
        if self._has_surplus(video):
            self._surplus[video] = None
            if interval is not None:  # it was never worth a place in the plan
                self._surplus.move_to_end(video, last=False)
        if advice.head:
            self._owed[video] = None
        yield from self.restore_heads()
        cramped, self._cramped = self._cramped, None
        for request in (cramped, self._recent.get(video)):
            if request and time <= request.time + self._delay:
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
                yield from self._clear_intervals(self._cache.missing(video, 0, head))
                if self._cache.missing(video, 0, head) > self._cache.free:
                    return
                if (prefetch := self.advised[video.id].prefetch) or not self._cache.holds(video, 0, head):
                    yield HoldSpan(video, 0, head, prefetch)
            del self._owed[video]

    def _hold_advised(self, request: Request) -> Iterator[Change]:
        video, cache = request.video, self._cache
        head, start, end = self._plan(video)
        interval = min(end, self._intervals.get(video, end))
        if request.start <= interval and end <= request.end:  # a download: the viewer ahead had these bytes long ago
            end = interval
        start, end = max(start, request.start), min(end, request.end)
        if start < end and (missing := cache.missing(video, start, end)):
            yield from self._clear(missing)
            if start <= head:
                yield from self._clear_intervals(missing, but=video)
            if missing > cache.free:  # the advice that frees the rest is still on its way
                end, self._cramped = start + cache.free, request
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

    def _clear_intervals(self, room: int, but: Video | None = None) -> Iterator[Change]:
        """For a head, or for the start of a body, on which a short head counts."""
        cache = self._cache
        for video, start in self._intervals.items():
            if room <= cache.free:
                return
            start = max(start, self._plan(video)[0])
            while video is not but and (short := room - cache.free) > 0 and (last := cache.span(video)[1]) > start:
                yield DropSpan(video, max(start, last - short), last)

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
