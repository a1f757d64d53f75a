from collections import OrderedDict

from vodring.policies import DropSpan, HoldSpan, Policy


class OpeningsLast(Policy):
    """LRU over slices, but a slice from a video's first tenth is evicted only when no other slice is left."""

    def setup(self):
        self.openings, self.others = OrderedDict(), OrderedDict()

    def on_request(self, request):
        key = video, start, end = request.video, request.start, request.end
        queue = self.openings if start < video.size / 10 else self.others
        if not self.cache.holds(video, start, end):
            while self.cache.free < end - start:
                victims = self.others or queue
                if not victims:
                    return
                oldest, _ = victims.popitem(last=False)
                yield DropSpan(*oldest)
            yield HoldSpan(video, start, end)
        queue[key] = None
        queue.move_to_end(key)
