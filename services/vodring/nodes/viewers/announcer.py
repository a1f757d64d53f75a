"""Tells a proxy's policy, and its tracker, when a view begins, goes on to another rendition, and ends."""

from vodring.nodes.cache.caches import Caches
from vodring.nodes.cache.policy_runner import PolicyRunner
from vodring.nodes.directory.outbox import Outbox
from vodring.nodes.directory.peers import Peers
from vodring.nodes.messages import LeaveEvent, ViewEvent
from vodring.nodes.transport import Ask
from vodring.nodes.viewers.sessions import Session
from vodring.policies import Leave, Policy, View


class ViewAnnouncer:
    def __init__(self, policy: type[Policy], caches: Caches, peers: Peers, to_tracker: Outbox | None) -> None:
        self._managed = policy.manager is not None
        self._tells_leaves = (policy.manager or policy).on_leave is not Policy.on_leave
        self._caches = caches
        self._peers = peers
        self._to_tracker = to_tracker

    def begin(self, ask: Ask, now: float, switch: bool = False, owner: str = "") -> bool:
        """False if the policy turns the view away. `owner` is the other proxy of a cluster that caches the video."""
        outbox, runner, video = self._to_tracker, self._runner_for(owner), ask.video
        if runner is None:
            return True
        if outbox is not None and (self._managed or not runner.store.has(video, 0, video.size)):
            outbox.note_event(ViewEvent(video.id, ask.start, switch))
        alone = outbox is None or self._peers.avoids(outbox.peer)
        return runner.tell("on_view", View(video, now, self._peers.name, alone, switch, ask.start))

    def end(self, session: Session) -> None:
        peers = self._peers
        if not self._tells_leaves or peers.tasks.stopped:
            return
        first = next(iter(session.tracks), None)
        for video, track in reversed(session.tracks.items()):
            if track.told and (runner := self._runner_for(track.sources.owner if track.sources else "")):
                event = LeaveEvent(video.id, track.delivered, track.reached, video is not first, tuple(track.spans))
                runner.tell("on_leave", Leave(video, peers.clock.now(), peers.name, *event[1:]))
                if self._to_tracker is not None:
                    self._to_tracker.note_event(event)

    def _runner_for(self, owner: str) -> PolicyRunner | None:
        return self._caches.front if owner else self._caches.main
