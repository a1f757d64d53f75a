"""The distinct objects that a log's requests fetched, and what the requests show of each."""

from typing import NamedTuple

import numpy as np

from vodring_loadgen.traces.requests.log import PART, RequestLog, Requests
from vodring_loadgen.traces.requests.targets import GAP, Resource
from vodring_loadgen.traces.rows import Ints, largest_by_video
from vodring_loadgen.workload.sampling import Flags, Floats

PAUSE = 1800.0  # seconds without a request after which a player's next one starts a new view
_MIX = np.uint64(0x9E3779B97F4A7C15)
_STEP = 2**18  # requests worked on at once


class Families(NamedTuple):
    """One entry a resource, about all the objects whose paths differ only in their number."""

    objects: Ints
    largest: Floats  # bytes
    in_parts: Flags  # most requests are for ranges after the start
    after_manifests: Flags  # a third of the requests, or more, come from players that fetched a manifest


class Objects:
    """Its arrays have one entry an object. It replaces the requests' targets with indexes into them."""

    def __init__(self, requests: Requests, log: RequestLog) -> None:
        self.resources, self._numbers = list(log.targets.resources), list(log.targets.numbers)
        targets, indexes = np.unique(requests.targets), np.empty(len(requests.targets), np.int32)
        count, kinds = len(targets), len(self.resources)
        self.resource, self._number = targets >> 32, targets & 2**32 - 1
        self.reach, self._declared = np.zeros(count), np.zeros(count)  # bytes
        self.partial = np.zeros(count, bool)  # whether any response was a 206
        asked, later, informed = np.zeros(kinds), np.zeros(kinds), np.zeros(kinds)
        listeners = np.unique(np.frombuffer(log.manifest_players, np.uint64))
        for first in range(0, len(indexes), _STEP):
            some = slice(first, first + _STEP)
            objects = indexes[some] = np.searchsorted(targets, requests.targets[some])
            parts = requests.answers[some] == PART
            starts = np.full(len(objects), np.nan) if requests.starts is None else requests.starts[some]
            if requests.lengths is not None:
                np.fmax.at(self.reach, objects, np.nan_to_num(starts).clip(0) + requests.lengths[some])
            if requests.sizes is not None:
                np.fmax.at(self.reach, objects, np.abs(requests.sizes[some]))
                np.fmax.at(self._declared, objects, requests.sizes[some])
            self.partial[objects[parts]] = True
            resources = self.resource[objects]
            asked += np.bincount(resources, minlength=kinds)
            later += np.bincount(resources[starts > 0], minlength=kinds)
            later += np.bincount(
                resources[_later_parts(requests, some, objects, parts & np.isnan(starts))], minlength=kinds
            )
            if len(listeners):
                heard = True if requests.players is None else np.isin(requests.players[some], listeners)
                informed += np.bincount(resources[heard].ravel(), minlength=kinds)
        requests.targets, requests.sizes = indexes, None
        self.families = Families(
            np.bincount(self.resource, minlength=kinds),
            largest_by_video(self.resource, self.reach, kinds),
            2 * later >= asked,
            3 * informed >= asked if requests.players is not None else np.ones(kinds, bool),
        )

    @property
    def order(self) -> Ints:
        """Each object's place, if all were sorted by their numbers."""
        bare = [(len(text.lstrip("0")), text.lstrip("0")) for text in self._numbers]
        ranks = {key: rank for rank, key in enumerate(sorted(set(bare)))}
        return np.array([ranks[key] for key in bare], np.int64).take(self._number)

    def sizes(self) -> tuple[Floats, Flags]:
        """Bytes, and whether the log states them. A stated size is free of the headers that some logs count as sent."""
        stated = self._declared > 0
        return np.where(stated & (self.reach <= self._declared + 4096), self._declared, self.reach), stated

    def whole(self, number: int) -> Resource:
        """With its number back in its path."""
        resource = self.resources[int(self.resource[number])]
        return resource._replace(path=resource.path.replace(GAP, self._numbers[self._number[number]]))


def _later_parts(requests: Requests, some: slice, objects: Ints, unranged: Flags) -> Ints:
    """Some players ask for every segment as "bytes=0-", so only another length of the same object shows a part."""
    rows = np.flatnonzero(unranged)
    if requests.lengths is None:
        return rows[:0]
    pairs = objects[rows].astype(np.uint64)
    if requests.players is not None:
        pairs += requests.players[some][rows].astype(np.uint64) * _MIX
    _, first, pair = np.unique(pairs, return_index=True, return_inverse=True)
    lengths = requests.lengths[some][rows]
    return rows.compress(lengths != lengths[first][pair])


def lay_end_to_end(requests: Requests, rows: Ints) -> None:
    """Where the log lacks these requests' ranges, each is taken to start where its player's last one ended."""
    if requests.starts is None:
        requests.starts = np.full(len(requests.lines), np.nan)
    rows = rows[np.isnan(requests.starts[rows])]
    if requests.lengths is None or requests.players is None or not len(rows):
        return
    rows = rows[np.lexsort((requests.times[rows], requests.targets[rows], requests.players[rows]))]
    new = np.append(True, np.diff(requests.times[rows]) > PAUSE)
    new[1:] |= (np.diff(requests.targets[rows]) != 0) | (np.diff(requests.players[rows]) != 0)
    lengths = np.nan_to_num(requests.lengths[rows])
    before = lengths.cumsum() - lengths
    requests.starts[rows] = before - before[new][new.cumsum() - 1]
