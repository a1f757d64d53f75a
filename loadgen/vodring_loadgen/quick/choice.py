"""Chooses the few viewers who play exactly, whose choices of rendition the striding ones repeat."""

import itertools
import math
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from vodring.model.slicing import Slicing
from vodring.nodes.setup import Setup
from vodring_loadgen.players.adaptive import AdaptivePlayer, usual_segment
from vodring_loadgen.players.player import Player, PlayerContext
from vodring_loadgen.players.strider import Stride, StridingPlayer
from vodring_loadgen.quick.leftovers import credit_leftovers, even_leftover_share, plain_leftover_share
from vodring_loadgen.quick.strides import GOLDEN, StridePlanner, plain_requests
from vodring_loadgen.quick.unread import segment_requests, unread_share
from vodring_loadgen.workload.visit import Visit

NewPlayer = Callable[[PlayerContext, Visit, float], Player]

_AT_ONCE = 1e9  # seconds; a stride that is longer than any view
_FIRST_EXAMPLES = 8
_PAST_THE_START = 40  # segments
_FETCHED_AHEAD = 8  # segments, roughly
_EXAMPLES = 64  # the latest exact viewers of each kind
_VIEWS_INSPECTED = 200  # for the bytes that they leave unread
_SILVER = math.sqrt(2) - 1  # like GOLDEN, and independent of it


class PlayerChoice:
    def __init__(
        self, context: PlayerContext, setup: Setup, stride: float, sample: tuple[float, float], hurry: bool
    ) -> None:
        """`sample` has the shares of the measured and of the warm-up's viewers who play exactly.

        With `hurry`, a warm-up's viewers ask for everything at once, unless links have rates.
        """
        scenario, topology = context.scenario, setup.topology
        rates = any(setup.link_settings(link).rate for link in topology.links)
        self.opens_apart = rates or any(group.policy.manager for group in setup.groups)
        self._context = context
        self._setup = setup
        self._planners: dict[str, StridePlanner] = {}  # by proxy
        for tracker, proxies in topology.members.items():
            planner = StridePlanner(stride, scenario.workload.buffer, scenario.catalog.block, setup.slicing(tracker))
            self._planners |= dict.fromkeys(proxies, planner)
        self.hurried = replace(planner, stride=_AT_ONCE) if hurry and not rates else None
        self._shares = {True: sample[0], False: sample[1]}
        self._offset = scenario.seed % 2**24 * _SILVER % 1
        self._owed: dict[tuple[str, bool], float] = {}  # of an exact viewer, by kind and by whether it is measured
        self._examples: defaultdict[str, deque[list[int]]] = defaultdict(partial(deque, maxlen=_EXAMPLES))
        self._strider = partial(StridingPlayer, self)
        self._inspected: list[tuple[Slicing, Visit, list[int]]] = []  # with the renditions of an adaptive viewer

    def choose(self, visit: Visit) -> NewPlayer | None:
        """Every so-many-th viewer of each kind is exact, so each kind has its true share of the sample."""
        context, adapts = self._context, visit.title is not None and not visit.requests
        kind = context.population.viewer(visit, 0.0).kind if context.scenario.viewers else ""
        key = kind, visit.measured
        owed = self._owed.get(key, self._offset) + self._shares[visit.measured]
        self._owed[key] = owed % 1
        if owed >= 1 or (adapts and self._lacks_examples(kind)):
            return self._example_player if adapts else None
        return self._strider

    @property
    def switch_share(self) -> float:
        """Of the latest exact viewers' segments, those in another rendition than the segment before."""
        pairs = [pair for kind in self._examples.values() for rungs in kind for pair in itertools.pairwise(rungs)]
        return sum(one != other for one, other in pairs) / (len(pairs) or 1)

    @property
    def unread_share(self) -> float:
        """The bytes that whole slices add to those that viewers of titles and logs read, as a share of these."""
        views = []
        for slicing, visit, rungs in self._inspected:
            logged = (request[1:] for request in visit.requests or ())
            views.append((slicing, segment_requests(visit.title, rungs) if visit.title and rungs else logged))
        return unread_share(views)

    def _inspect(self, visit: Visit, rungs: list[int]) -> None:
        if len(self._inspected) < _VIEWS_INSPECTED and (slicing := self._planners[visit.proxy].slicing):
            self._inspected.append((slicing, visit, rungs))

    def _lacks_examples(self, kind: str) -> bool:
        """Until one has got past its start, where every player is cautious."""
        examples = self._examples[kind]
        return len(examples) < _FIRST_EXAMPLES and max(map(len, examples), default=0) < _PAST_THE_START

    def _example_player(self, context: PlayerContext, visit: Visit, arrived: float) -> Player:
        player = AdaptivePlayer(context, visit, arrived)
        self._examples[player.kind].append(player.rungs)
        self._inspect(visit, player.rungs)
        return player

    def plan(self, player: Player) -> list[Stride]:
        visit = player.visit
        planner, luck = self._planners[visit.proxy], (self._offset + visit.number % 2**24 * GOLDEN) % 1
        if self.hurried and not visit.measured:
            planner = self.hurried
        if visit.requests:
            if visit.measured:
                self._inspect(visit, [])
            first = visit.requests[0]
            return planner.logged(visit.requests, luck) or [(0.0, first.video, first.start, first.end)]
        if visit.title is None:
            return planner.plain(visit, luck)
        needed = sum(stop - start for start, stop in visit.parts) / visit.video.byte_rate / usual_segment(visit.title)
        examples = self._examples[player.kind]
        enough = min(needed + _FETCHED_AHEAD, max(map(len, examples)))
        fit = [rungs for rungs in examples if len(rungs) >= enough]
        return planner.title(visit, luck, fit[int(visit.number % 2**24 * _SILVER % 1 * len(fit))])

    def finish(self, player: Player) -> None:
        setup, visit = self._setup, player.visit
        if not visit.measured or not isinstance(size := (group := setup.group_of(visit.proxy)).slice, int):
            return
        got = sum(player.by_source.values())
        if visit.requests:
            share = even_leftover_share(got, len(visit.requests), size)
        elif visit.title:
            share = even_leftover_share(got, player.watched / usual_segment(visit.title), size)
        else:
            planner = self._planners[visit.proxy]
            first, later = plain_requests(visit.video, planner.buffer, planner.block)
            share = plain_leftover_share(planner.fetched(visit), first, later, size)
        tracker = setup.topology.tracker_of[visit.proxy]
        proxies = setup.topology.members[tracker] if group.hashed_by else [visit.proxy]
        holders = [node for node in proxies if setup.capacity(node)] or [tracker] * bool(setup.capacity(tracker))
        if holders and share:
            credit_leftovers(player, share, holders, setup.topology)
