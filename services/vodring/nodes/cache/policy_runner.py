"""Runs a node's policy and carries out its answers, so that no policy can overfill a cache or touch a byte."""

import inspect
import logging
import time
from collections.abc import Callable, Iterable
from typing import Any

from vodring.model.catalog import Catalog, Video
from vodring.model.piece import Piece
from vodring.model.store import Store
from vodring.nodes.counters import Counters
from vodring.policies import Advice, Change, Drop, Hold, Options, Policy, Reject, Site
from vodring.policies.registry import describe_failure


def _refuse_advice(advice: Advice) -> None:
    raise TypeError("only a manager, on the tracker, can give Advice")


class PolicyRunner:
    def __init__(self, store: Store, catalog: Catalog, counters: Counters) -> None:
        self.store = store
        self.policy: Policy | None = None
        self.on_holding_changed: Callable[[Video], None] = lambda video: None
        self.on_prefetch: Callable[[Video], None] = lambda video: None
        self.on_advice: Callable[[Advice], None] = _refuse_advice
        self._catalog = catalog
        self._counters = counters

    def install(self, policy: type[Policy], site: Site, options: Options) -> None:
        try:
            self.policy = policy(self.store, site, options)
        except Exception as error:
            self._break(policy, error)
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
            self._break(type(self.policy), error)
        took = time.perf_counter() - began
        counters.decisions += 1
        counters.decision_seconds += took
        if took > counters.slowest_decision and event:
            counters.slowest_decision = took
        return admitted

    def fill(self, video: Video, piece: Piece) -> None:
        if kept := self.store.fill(video, piece):
            self._counters.cache_written += kept
            self.on_holding_changed(video)

    def reserve(self, video: Video, start: int, end: int) -> None:
        store = self.store
        if (start, end) == store.span(video):
            return
        before = store.held(video)
        store.reserve(video, start, end)
        if end - start != before:
            self._counters.changes["allocation" if end - start > before else "trim" if end > start else "eviction"] += 1
        self.on_holding_changed(video)

    def _apply(self, change: Change) -> bool:
        if isinstance(change, Hold):
            video = change.video
            start, end = int(change.start), video.size if change.end is None else int(change.end)
            if not 0 <= start <= end <= video.size:
                raise ValueError(f"bytes {start} to {end} are not within video {video.id}, of {video.size}")
            if self._catalog.get(video.id) is video:
                self.reserve(video, start, end)
                if change.prefetch:
                    self.on_prefetch(video)
        elif isinstance(change, Drop):
            self.reserve(change.video, 0, 0)
        elif isinstance(change, Advice):
            self.on_advice(change)
        elif not isinstance(change, Reject):
            raise TypeError(f"a policy yields Hold, Drop, Reject or Advice, not {change!r}")
        return not isinstance(change, Reject)

    def _break(self, policy: type[Policy], error: Exception) -> None:
        """The node serves on with what it holds; whoever runs the workload sees the error and stops."""
        cause = describe_failure(error, inspect.unwrap(policy.on_view).__code__.co_filename)
        self._counters.error = f"the policy {policy.__name__} failed on {self.store.owner}: {cause}"
        logging.getLogger("vodring").info(self._counters.error)
        self.policy = None
