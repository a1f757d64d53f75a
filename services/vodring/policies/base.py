"""The contract between a node and its policy.

A policy is pure: no I/O, no clock, no global random state. It is told of events and answers with changes. The node
applies each change as it is yielded, so `self.cache` is always up to date inside a generator. Sizes are real-world
bytes and times are the scenario's seconds, from an arbitrary zero.
"""

import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

from vodring.model.catalog import Catalog, Video
from vodring.scenario.links import Links
from vodring.scenario.section import Section


class Options(Section):
    """A policy's table in the scenario: subclass it, with a default for each key."""


@dataclass(frozen=True, slots=True)
class View:
    """A viewer started a video. Further ranges from the same player are not new views."""

    video: Video
    time: float
    proxy: str = ""
    alone: bool = False  # the proxy cannot reach its tracker, so no advice will come
    switch: bool = False  # a view of a title has gone on to this rendition; it is told once for each that it uses
    start: int = 0  # the first byte that the view asked for


@dataclass(slots=True)
class Request:
    """Bytes [start, end) are about to be served. With `caching.slice`, they are one whole slice."""

    video: Video
    start: int
    end: int
    time: float


@dataclass(frozen=True, slots=True)
class Leave:
    """A view is over. For a title, there is one for each rendition used, and that of the first comes last."""

    video: Video
    time: float
    proxy: str
    delivered: int  # bytes
    reached: int  # the furthest offset delivered
    switch: bool = False  # as in the View of this rendition
    spans: Sequence[tuple[int, int]] = ()  # what was delivered, in the order of delivery; at most the first 32


@dataclass(frozen=True, slots=True)
class Hold:
    """Make [start, end) the video's run, in place of any other spans; by default, all of it. It must fit.

    The run fills from bytes that pass through the node; with `prefetch`, the node fetches what is missing.
    """

    video: Video
    start: int = 0
    end: int | None = None
    prefetch: bool = False


@dataclass(frozen=True, slots=True)
class Drop:
    """Hold none of the video. Harmless if none is held."""

    video: Video


@dataclass(slots=True)
class HoldSpan:
    """Hold [start, end) beside what is already held of the video. It must fit, and fills as a Hold does."""

    video: Video
    start: int
    end: int
    prefetch: bool = False


@dataclass(slots=True)
class DropSpan:
    """Hold none of [start, end), and keep the rest of the video. Harmless if none is held."""

    video: Video
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class Reject:
    """Turn this view away with 503."""


@dataclass(frozen=True, slots=True)
class Advice:
    """From a tracker's manager to one proxy's policy. It arrives later, and only the newest for each video does."""

    proxy: str
    video: Video
    start: int
    end: int
    weight: float = 0.0  # the policy's own measure of worth
    prefetch: bool = False
    head: int = 0  # the video's first bytes, to be held as well


@dataclass(frozen=True, slots=True)
class Claim:
    """From a manager: this node of its group will hold [start, end) as the bytes pass. An empty span withdraws it.

    It reserves no room. With `pool`, misses of these bytes travel through the node from this moment on.
    """

    node: str
    video: Video
    start: int
    end: int


Change = Hold | Drop | HoldSpan | DropSpan | Reject | Advice | Claim


class Cache(Protocol):
    """A policy's read-only view of its cache. It is the truth: a replaced file vanishes from it unannounced."""

    @property
    def capacity(self) -> int: ...

    @property
    def free(self) -> int:
        """Bytes not reserved."""

    def held(self, video: Video) -> int:
        """Bytes reserved for the video, whether or not they have arrived."""

    def span(self, video: Video) -> tuple[int, int]:
        """From the first reserved byte to the end of the last, or (0, 0)."""

    def holds(self, video: Video, start: int, end: int) -> bool:
        """Are all these bytes reserved?"""

    def missing(self, video: Video, start: int, end: int) -> int:
        """How many of these bytes are not reserved."""

    def __iter__(self) -> Iterator[Video]:
        """The videos with a run. Copy it to a list before yielding changes."""


@dataclass(frozen=True)
class Site:
    """Where a policy runs."""

    node: str
    catalog: Catalog
    block: int
    rng: random.Random  # seeded for this node
    proxies: tuple[str, ...] = ()  # the group's, in ring order
    proxy_capacity: int = 0  # what the policy may reserve on the smallest of them
    links: Links = field(default_factory=Links)
    playing: Callable[[Video], bool] = lambda video: False  # is a viewer of this node watching it?
    true_popularity: Callable[[], Mapping[str, float]] = dict  # by id, at the start; for labelled bounds only
    sliced: bool = False  # `caching.slice` is set, so every Request is one slice
    admit_after: int = 1  # `caching.admit_after`
    proxy_capacities: Mapping[str, int] = field(default_factory=dict)  # what it may reserve on each
    # From the node's directory. The nodes of this group that have bytes of a video, and how many;
    cached: Callable[[Video], Iterable[tuple[str, int]]] = lambda video: ()
    # and on a tracker, the start and end of each Claim in the two neighbouring groups, with that group's tracker.
    claimed_nearby: Callable[[Video], Iterable[tuple[int, int, str]]] = lambda video: ()


class Policy:
    """Subclass this and write `on_view` or `on_request`. `vodring policies` prints the docstring's first line."""

    Options: ClassVar[type[Options]] = Options
    sharing: ClassVar[str] = "none"  # unless the scenario says otherwise
    needs_sharing: ClassVar[tuple[str, ...]] = ()  # if not empty, the only strategies that it works with
    whole_videos: ClassVar[bool] = False  # it holds a video entirely or not at all
    takes_slices: ClassVar[bool] = True  # if it has an `on_request`, `caching.slice` applies to it

    manager: ClassVar["type[Policy] | None"] = None
    """Runs on the tracker with the same options, hears of every view in the group, and may yield Advice.

    Without one, a tracker that shares runs the policy itself, on the views that its proxies could not serve whole.
    """

    hears_requests = True  # also where a subclass has an __init__ of its own

    def __init__(self, cache: Cache, site: Site, options: Any) -> None:
        self.cache = cache
        self.site = site
        self.options = options
        self.hears_requests = type(self).on_request is not Policy.on_request  # `setup` may turn it off, for speed
        self.setup()

    def setup(self) -> None:
        """Create the policy's own state."""

    def on_start(self) -> Iterable[Change]:
        """The node has started, with an empty cache."""
        return ()

    def on_view(self, view: View) -> Iterable[Change]:
        """Called before the view's first byte is served."""
        return ()

    def on_request(self, request: Request) -> Iterable[Change]:
        """Called before the bytes are served, to a viewer or to a node that fetches through this one."""
        return ()

    def on_leave(self, leave: Leave) -> Iterable[Change]:
        return ()

    def on_advice(self, advice: Advice, time: float) -> Iterable[Change]:
        return ()

    def on_join(self, proxy: str, time: float) -> Iterable[Change]:
        """For a manager: this proxy has started or restarted, and knows of no earlier advice."""
        return ()

    def on_lost(self, proxy: str, time: float) -> Iterable[Change]:
        """For a manager: advice could not be delivered to this proxy. `on_join` follows when it answers again."""
        return ()
