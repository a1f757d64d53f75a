"""Hands a tracker's advice to a proxy's policy, the newest for each video only."""

from collections.abc import Sequence

from vodring.model.catalog import Catalog
from vodring.model.clock import Clock
from vodring.nodes.cache.policy_runner import PolicyRunner
from vodring.nodes.messages import AdviceNote
from vodring.policies import Advice


class AdviceInbox:
    def __init__(self, runner: PolicyRunner, catalog: Catalog, clock: Clock) -> None:
        self._runner = runner
        self._catalog = catalog
        self._clock = clock
        self._serials: dict[str, int] = {}  # the latest, by video id

    def start_over(self) -> None:
        """A restarted tracker counts from zero again."""
        self._serials.clear()

    def take(self, notes: Sequence[AdviceNote]) -> None:
        for note in notes:
            video = self._catalog.get(note.video_id)
            # Advice comes by two paths, and jitter can swap them.
            if video and note.serial > self._serials.get(video.id, -1) and max(note.end, note.head) <= video.size:
                self._serials[video.id] = note.serial
                owner = self._runner.store.owner
                advice = Advice(owner, video, note.start, note.end, note.weight, note.prefetch, note.head)
                self._runner.tell("on_advice", advice, self._clock.now())
