"""Drives policies against stores, without a network."""

import random

from vodring.model.catalog import Catalog, Video
from vodring.model.store import Store
from vodring.policies import Advice, Drop, DropSpan, Hold, HoldSpan, Reject, Request, Site, View
from vodring.policies.registry import find_policy
from vodring.scenario.section import validate


def videos(*sizes):
    return [Video(str(number), size, float(size)) for number, size in enumerate(sizes, 1)]


def zipf(count, exponent):
    return [rank**-exponent for rank in range(1, count + 1)]


def zipf_trace(catalog, exponent, views, seed=1):
    return random.Random(seed).choices(catalog, zipf(len(catalog), exponent), k=views)


def slices_of(video, size):
    return [(video, start, min(start + size, video.size)) for start in range(0, video.size, size)]


class Driver:
    def __init__(self, policy, capacity, catalog, options=None, block=1, seed=1, **site):
        policy = find_policy(policy) if isinstance(policy, str) else policy
        self.store = Store(capacity)
        self.playing = set()
        self.advice = []
        self.prefetched = set()
        self.rejected = 0
        self.time = 0.0
        site.setdefault("playing", self.playing.__contains__)
        place = Site("node", Catalog(catalog), block, random.Random(seed), **site)
        self.policy = policy(self.store, place, validate(policy.Options, options or {}, "test"))
        self.apply(self.policy.on_start())

    def apply(self, changes):
        for change in changes:
            match change:
                case Hold(video, start, end, prefetch):
                    end = video.size if end is None else end
                    assert 0 <= start <= end <= video.size
                    self.store.reserve(video, start, end)
                    if prefetch:
                        self.prefetched.add(video.id)
                case Drop(video):
                    self.store.reserve(video, 0, 0)
                case HoldSpan(video, start, end):
                    assert 0 <= start <= end <= video.size
                    self.store.add_span(video, start, end)
                case DropSpan(video, start, end):
                    self.store.drop_span(video, start, end)
                case Advice():
                    self.advice.append(change)
                case Reject():
                    self.rejected += 1

    def view(self, video, time=None, proxy="node", alone=False):
        """Returns the bytes that were held when the view arrived."""
        self.time = self.time + 1 if time is None else time
        held = self.store.held(video)
        self.apply(self.policy.on_view(View(video, self.time, proxy, alone)))
        return held

    def request(self, video, start, end):
        """Returns whether the bytes were held when the request arrived."""
        self.time += 1
        held = self.store.holds(video, start, end)
        if self.policy.hears_requests:
            self.apply(self.policy.on_request(Request(video, start, end, self.time)))
        return held

    def play(self, ids, time=None):
        """Views the videos whose ids are the characters of `ids`, and returns the ids then held, in order."""
        for video_id in ids.replace(" ", ""):
            self.view(self.policy.site.catalog.get(video_id), time)
        return "".join(sorted(self.holds))

    def ratios(self, trace, gap=1.0):
        """The hit ratio and the byte hit ratio of views that come `gap` seconds apart."""
        held = [self.view(video, self.time + gap) for video in trace]
        return sum(map(bool, held)) / len(trace), sum(held) / sum(video.size for video in trace)

    def vanish(self, video):
        """As when its file is replaced: the policy is not told."""
        self.store.reserve(video, 0, 0)

    @property
    def holds(self):
        return {video.id: self.store.held(video) for video in self.store}


class Group:
    """Proxies "a", "b", ... and the policy's manager, whose advice arrives before the next view."""

    def __init__(self, policy, proxies, capacity, tracker_capacity, catalog, options=None, **site):
        names = tuple("abcdefgh"[:proxies])
        site |= {"proxies": names, "proxy_capacity": capacity}
        self.proxies = {name: Driver(policy, capacity, catalog, options, **site) for name in names}
        self.tracker = Driver(find_policy(policy).manager, tracker_capacity, catalog, options, **site)

    def view(self, video, proxy, time=None, times=1):
        for _ in range(times):
            self.tracker.view(video, time, proxy)
            self.proxies[proxy].view(video, self.tracker.time, proxy)
            for advice in self.tracker.advice:
                driver = self.proxies[advice.proxy]
                driver.apply(driver.policy.on_advice(advice, self.tracker.time))
            self.tracker.advice.clear()

    def restart(self, proxy):
        old = self.proxies[proxy]
        for video in list(old.store):
            old.vanish(video)
        old.policy.setup()
        self.tracker.apply(self.tracker.policy.on_join(proxy, self.tracker.time))

    def holders(self, video):
        return "".join(name for name, driver in self.proxies.items() if driver.store.held(video))
