"""Notices a query parameter that was dropped although it seems to say what is fetched.

A token or a session has one viewer for each value. A parameter that names a film, a rendition or a segment has several
values at one path, and several viewers for each.
"""

from collections.abc import Collection, Iterable, Sequence

from vodring.scenario.trace import TraceKeys
from vodring_loadgen.traces.repairs import Repairs, quoted
from vodring_loadgen.traces.requests.targets import Resource, Sort
from vodring_loadgen.traces.urls import may_name_content

_SAMPLE = 50_000  # requests with a query, from the start of the log
_MOST_PARAMETERS = 16  # of one query


class DroppedQueries:
    def __init__(self, keys: TraceKeys) -> None:
        self.room = 0 if keys.url_pattern or keys.query_keys == () else _SAMPLE
        self._given = keys.query_keys
        self._first_player: dict[tuple[str, str], int] = {}  # by key and value
        self._shared: set[tuple[str, str]] = set()  # those that a second player has used
        self._values: dict[tuple[int, str], set[str]] = {}  # by target and key

    def add(self, targets: Iterable[int], queries: Iterable[str], players: Iterable[int]) -> None:
        for target, query, player in zip(targets, queries, players, strict=True):
            if not self.room:
                return
            self.room -= bool(query)
            for key, _, value in (pair.partition("=") for pair in query.split("&", _MOST_PARAMETERS)):
                if value and may_name_content(key):
                    self._values.setdefault((target, key), set()).add(value)
                    if self._first_player.setdefault((key, value), player) != player:
                        self._shared.add((key, value))

    def report(self, resources: Sequence[Resource], reported: Collection[str], repairs: Repairs) -> None:
        """`reported` are the keys that have been pointed out already."""
        of_files, of_segments = set[str](), set[str]()
        for (target, key), values in self._values.items():
            if 2 * sum((key, value) in self._shared for value in values) > max(2, len(values)):
                (of_segments if resources[target >> 32].sort is Sort.STREAM else of_files).add(key)
        if keys := sorted(key for key in of_segments if self._given is None or key in self._given):
            what = f"the query parameter {quoted(keys[0])} was dropped from segments, though viewers share its values"
            advice = "if it names the title or the segment, match it in workload.url_pattern; if not, set"
            repairs.guess(what, "url_pattern", f"{advice} workload.query_keys = []")
        if self._given is None and (keys := sorted(of_files.difference(reported))):
            what = f"the query parameter {quoted(keys[0])} was dropped, though viewers share its values"
            advice = f"if it names the video, set workload.query_keys = [{quoted(keys[0])}]; if not, set it to []"
            repairs.guess(what, "query_keys", advice)
