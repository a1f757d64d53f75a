"""Runs a node's policy and carries out its answers, so that no policy can overfill a cache or touch a byte."""

import inspect
import logging
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from vodring.model.catalog import Catalog, Video
from vodring.model.piece import Piece, Span
from vodring.model.pieces import Pieces
from vodring.model.store import Store
from vodring.nodes.counters import Counters
from vodring.policies import Advice, Change, Drop, DropSpan, Hold, HoldSpan, Options, Policy, Reject, Request, Site
from vodring.policies.base import Claim
from vodring.policies.registry import describe_failure


def _refuse_advice(advice: Advice | Claim) -> None:
    raise TypeError("only a manager, on the tracker, can give Advice")


def _outside(video: Video, start: int, end: int) -> ValueError:
    return ValueError(f"bytes {start} to {end} are not within video {video.id}, of {video.size}")


class PolicyRunner:
    def __init__(self, store: Store, catalog: Catalog, counters: Counters) -> None:
        self.store = store
        self.policy: Policy | None = None
        self.hears_requests = False
        self.on_holding_changed: Callable[[Video], None] = lambda video: None
        self.on_prefetch: Callable[[Video, Span | None], None] = lambda video, span: None
        self.on_reserved: Callable[[Video, int, int], None] | None = None
        self.on_advice: Callable[[Advice], None] = _refuse_advice
        self.on_claim: Callable[[Claim], None] = _refuse_advice
        self._catalog = catalog
        self._counters = counters
        self._serving: Request | None = None  # the slices of one window that the policy has been told of
        self._spared: Pieces | None = None

    def install(self, policy: type[Policy], site: Site, options: Options) -> None:
        try:
            self.policy = policy(self.store, site, options)
            self.hears_requests = self.policy.hears_requests
        except Exception as error:
            self._break(policy, error, "on_view")
        self.tell("on_start")

    def tell(self, hook: str, *event: Any) -> bool:
        """Calls one of the policy's hooks. False if the policy turns the view away."""
        if self.policy is None:
            return True
        counters, began, admitted = self._counters, time.perf_counter(), True
        try:
            method: Callable[..., Iterable[Change] | None] = getattr(self.policy, hook)
            for change in method(*event) or ():
                admitted &= self._apply(change)
        except Exception as error:
            self._break(type(self.policy), error, hook)
        took = time.perf_counter() - began
        counters.decisions += 1
        counters.decision_seconds += took
        if took > counters.slowest_decision and event:
            counters.slowest_decision = took
        return admitted

    def request(self, video: Video, spans: Sequence[Span], now: float) -> Pieces | None:
        """Tells the policy of each span in turn. Returns the hits among them that a later one has pushed out."""
        policy = self.policy
        if policy is None or not self.hears_requests:
            return None
        counters, began = self._counters, time.perf_counter()
        self._serving = told = Request(video, spans[0][0], spans[0][0], now)
        try:
            for start, end in spans:
                for change in policy.on_request(Request(video, start, end, now)) or ():
                    self._apply(change)
                told.end = end
        except Exception as error:
            self._break(type(policy), error, "on_request")
        spared, self._spared, self._serving = self._spared, None, None
        took = time.perf_counter() - began
        counters.decisions += len(spans)
        counters.decision_seconds += took
        if took > counters.slowest_decision:
            counters.slowest_decision = took
        return spared

    def retire(self) -> None:
        self.policy = None
        self.hears_requests = False

    def fill(self, video: Video, piece: Piece) -> None:
        if kept := self.store.fill(video, piece):
            self._counters.cache_written += kept
            self.on_holding_changed(video)

    def reserve(self, video: Video, start: int, end: int) -> None:
        store = self.store
        if (start, end) == store.span(video) and end - start == store.held(video):
            return
        before = store.held(video)
        store.reserve(video, start, end)
        if end - start != before:
            self._counters.changes["allocation" if end - start > before else "trim" if end > start else "eviction"] += 1
        if self.on_reserved:
            self.on_reserved(video, start, end)
        self.on_holding_changed(video)

    def _apply(self, change: Change) -> bool:
        if isinstance(change, HoldSpan):
            self._hold_span(change)
        elif isinstance(change, DropSpan):
            self._drop_span(change.video, int(change.start), int(change.end))
        elif isinstance(change, Hold):
            video = change.video
            start, end = int(change.start), video.size if change.end is None else int(change.end)
            if not 0 <= start <= end <= video.size:
                raise _outside(video, start, end)
            if self._catalog.get(video.id) is video:
                self.reserve(video, start, end)
                if change.prefetch:
                    self.on_prefetch(video, None)
        elif isinstance(change, Drop):
            self.reserve(change.video, 0, 0)
        elif isinstance(change, Advice):
            self.on_advice(change)
        elif isinstance(change, Claim):
            if not 0 <= change.start <= change.end <= change.video.size:
                raise _outside(change.video, change.start, change.end)
            self.on_claim(change)
        elif not isinstance(change, Reject):
            raise TypeError(f"a policy yields Hold, Drop, HoldSpan, DropSpan, Reject or Advice, not {change!r}")
        return not isinstance(change, Reject)

    def _hold_span(self, change: HoldSpan) -> None:
        video, start, end = change.video, int(change.start), int(change.end)
        if not 0 <= start <= end <= video.size:
            raise _outside(video, start, end)
        if self._catalog.get(video.id) is not video:
            return
        if self.store.add_span(video, start, end):
            self._counters.changes["allocation"] += 1
            if self.on_reserved:
                self.on_reserved(video, start, end)
            self.on_holding_changed(video)
        if change.prefetch:
            self.on_prefetch(video, (start, end))

    def _drop_span(self, video: Video, start: int, end: int) -> None:
        told = self._serving
        if told is not None and told.video is video and (entry := self.store.entries.get(video)) is not None:
            for piece in entry.pieces(max(start, told.start), min(end, told.end)):
                if self._spared is None:
                    self._spared = Pieces(self.store.owner)
                self._spared.most_islands += 1
                self._spared.keep(piece, piece.start, piece.end)
        if self.store.drop_span(video, start, end):
            self._counters.changes["eviction"] += 1
            self.on_holding_changed(video)

    def _break(self, policy: type[Policy], error: Exception, hook: str) -> None:
        """The node serves on with what it holds; whoever runs the workload sees the error and stops."""
        hooks = (name for name in (hook, "on_request") if getattr(policy, name) is not getattr(Policy, name))
        cause = describe_failure(error, inspect.unwrap(getattr(policy, next(hooks, "on_view"))).__code__.co_filename)
        self._counters.error = f"the policy {policy.__name__} failed on {self.store.owner}: {cause}"
        logging.getLogger("vodring").info(self._counters.error)
        self.retire()
