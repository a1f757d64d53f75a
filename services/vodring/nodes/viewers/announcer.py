"""Tells a proxy's policy, and its tracker, when a view begins and ends."""

from vodring.model.catalog import Video
from vodring.nodes.cache.policy_runner import PolicyRunner
from vodring.nodes.directory.outbox import Outbox
from vodring.nodes.directory.peers import Peers
from vodring.nodes.messages import LeaveEvent, ViewEvent
from vodring.nodes.viewers.sessions import Session
from vodring.policies import Leave, Policy, View


class ViewAnnouncer:
    def __init__(self, policy: type[Policy], runner: PolicyRunner, peers: Peers, to_tracker: Outbox | None) -> None:
        self._managed = policy.manager is not None
        self._tells_leaves = (policy.manager or policy).on_leave is not Policy.on_leave
        self._runner = runner
        self._peers = peers
        self._to_tracker = to_tracker

    def begin(self, video: Video, now: float) -> bool:
        """False if the policy turns the view away."""
        outbox = self._to_tracker
        if outbox is not None and (self._managed or not self._runner.store.has(video, 0, video.size)):
            outbox.note_event(ViewEvent(video.id))
        alone = outbox is None or self._peers.avoids(outbox.peer)
        return self._runner.tell("on_view", View(video, now, self._peers.name, alone))

    def end(self, session: Session) -> None:
        peers, video = self._peers, session.video
        if session.counted and self._tells_leaves and not peers.tasks.stopped:
            leave = Leave(video, peers.clock.now(), peers.name, session.delivered, session.reached)
            self._runner.tell("on_leave", leave)
            if self._to_tracker is not None:
                self._to_tracker.note_event(LeaveEvent(video.id, session.delivered, session.reached))
