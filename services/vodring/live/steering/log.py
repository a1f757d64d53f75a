"""One node's log of steering events. Its faults and settings follow from the log, in whatever order events arrive."""

import hashlib
import logging
from collections.abc import Iterable, Iterator
from typing import Any

from vodring.errors import InputError
from vodring.live.steering.events import MOST_EVENTS, Event, News, Question, Schedule, describe_fault
from vodring.model.clock import Timer
from vodring.model.topology import Topology
from vodring.nodes.host import Host
from vodring.nodes.setting_checks import setting_warnings
from vodring.nodes.setup import Setup
from vodring.scenario.changes import by_moment
from vodring.scenario.model import Fault, ScheduledChange
from vodring.scenario.section import suggest

_LISTED = 100  # the latest events in a status, beside the faults that are still in force


class SteeringLog:
    def __init__(self, host: Host) -> None:
        self.digest = ""
        self._host = host
        self._speedup = host.setup.scenario.live.speedup
        self._events: list[Event] = []  # in order
        self._times: dict[str, float] = {}  # by id, on the host's clock
        self._healed: dict[str, float] = {}  # when a heal ended a fault, by the fault's id
        self._imposed: list[Event] = []
        self._expiry: Timer | None = None
        self._schedule: Schedule | None = None
        self._zero = 0.0  # of the schedule

    @property
    def has_schedule(self) -> bool:
        return self._schedule is not None

    def check(self, event: Event) -> dict[str, Any]:
        """Raises InputError if this node could not apply the event. Otherwise says what the event would do here."""
        host, setup = self._host, self._host.setup
        if len(self._events) >= MOST_EVENTS:
            raise InputError(f"a network takes at most {MOST_EVENTS:,} faults and changes; stop it and start it again")
        if event.fault:
            _check_fault(setup.topology, event.fault)
        elif event.target is not None:
            _check_target(setup.topology, event.target)
        changed = setup.changed(event.settings) if event.settings else setup
        if event.settings and self._schedule:
            where = "after this change, the running load's [[changes]] would not fit"
            _check_changes(changed, self._schedule.changes, host.clock.now() - self._zero, where)
        most = 2**63 if setup.scenario.catalog.origin else host.catalog.total_bytes  # that a cache can come to hold
        before, after = (min(one.capacity(host.name), most) // setup.scenario.live.shrink for one in (setup, changed))
        healed = [fault for fault in host.faults if event.action == "heal" and self._heals(event, fault)]
        return {
            "serial": self._events[-1].serial + 1 if self._events else 1,
            "memory": max(0, after - before),  # real bytes by which the cache can grow
            "warnings": _warnings(setup, changed, event),
            "heals": list(map(describe_fault, healed)),
            "leaves": [describe_fault(fault) for fault in host.faults if fault not in healed],
        }

    def take(self, events: Iterable[Event]) -> None:
        """Those that it knows already are passed over."""
        new = {event.id: event for event in events if event.id not in self._times}
        if not new:
            return
        now = self._host.clock.now()
        self._times |= {event.id: now - event.age * self._speedup for event in new.values()}
        self._events = sorted([*self._events, *new.values()], key=lambda event: event.order)
        self.digest = hashlib.sha256(" ".join(event.id for event in self._events).encode()).hexdigest()
        # An event that comes late must not undo those that follow it, so they are applied again.
        first = next(place for place, event in enumerate(self._events) if event.id in new)
        self._change(self._events[first:])
        self._impose()
        if any(event.action == "heal" for event in new.values()):
            self._follow_schedule()

    def schedule(self, schedule: Schedule) -> None:
        """Replaces the last one. Raises InputError, before anything is changed, if any of it does not fit."""
        setup = self._host.setup
        for fault in schedule.faults:
            _check_fault(setup.topology, fault)
        _check_changes(setup, schedule.changes, schedule.age * self._speedup, "[[changes]]")
        self._schedule, self._zero = schedule, self._host.clock.now() - schedule.age * self._speedup
        self._follow_schedule(whole=not schedule.age)

    def answer(self, question: Question) -> News:
        events = tuple(map(self._aged, self._events)) if question.digest != self.digest else ()
        if question.has_schedule or self._schedule is None:
            return News(events=events)
        schedule = self._schedule.model_copy(update={"age": self._age(self._zero)})
        return News(events=events, schedule=schedule, changed=dict(self._host.changed))

    def catch_up(self, news: News) -> None:
        self.take(news.events)
        if news.schedule and self._schedule is None:
            try:
                if news.changed:
                    self._host.change(news.changed)
                elif self._host.changed:
                    self._host.reset()
                self.schedule(news.schedule)
            except InputError as error:
                self._schedule = Schedule(faults=())
                self._pass_over("the running load's schedule", error)

    def status(self) -> list[dict[str, Any]]:
        earlier = [event for event in self._imposed if event.order < self._events[-_LISTED:][0].order]
        return list(map(self._listed, [*earlier, *self._events[-_LISTED:]]))

    def _listed(self, event: Event) -> dict[str, Any]:
        time = self._times[event.id]
        about: dict[str, Any] = {"id": event.id, "age": self._age(time), "action": event.action, "text": event.text}
        if fault := event.fault:
            ends = [fault.until, self._healed[event.id] - time if event.id in self._healed else None]
            lasts = min((end for end in ends if end is not None), default=None)
            return about | {"target": fault.target, "kind": fault.kind, "lasts": lasts}
        return about | ({"settings": event.settings} if event.settings else {})

    def _age(self, time: float) -> float:
        return max(0.0, self._host.clock.now() - time) / self._speedup

    def _aged(self, event: Event) -> Event:
        return event.model_copy(update={"age": self._age(self._times[event.id])})

    def _change(self, events: list[Event]) -> None:
        """At once if that works, so that a node that catches up does not run every policy that the others have had."""
        resets = [place for place, event in enumerate(events) if event.action == "reset"]
        if resets:
            self._host.reset()
        changes = [event for event in events[max(resets, default=0) :] if event.settings]
        try:
            if changes:
                self._host.change({key: value for event in changes for key, value in event.settings.items()})
        except InputError:
            for event in changes:
                try:
                    self._host.change(event.settings)
                except InputError as error:
                    self._pass_over(event.text, error)

    def _pass_over(self, what: str, error: InputError) -> None:
        logging.getLogger(__name__).warning("%s cannot apply %s: %s", self._host.name, what, error)

    def _impose(self, now: float = 0.0) -> None:
        """`now` is given by the timer, which may fire a moment early."""
        host = self._host
        now = max(now, host.clock.now())
        standing = [(event, fault, self._end(event, fault)) for event, fault in self._unhealed()]
        standing = [(event, fault, end) for event, fault, end in standing if end is None or end > now]
        if self._expiry:
            self._expiry.cancel()
        next_end = min((end for _, _, end in standing if end is not None), default=None)
        self._expiry = None if next_end is None else host.clock.call_at(next_end, self._impose, next_end)
        if (imposed := [event for event, _, _ in standing]) != self._imposed:
            self._imposed = imposed
            host.impose([fault.model_copy(update={"until": None}) for _, fault, _ in standing])

    def _end(self, event: Event, fault: Fault) -> float | None:
        return None if fault.until is None else self._times[event.id] + fault.until

    def _unhealed(self) -> Iterator[tuple[Event, Fault]]:
        unhealed: dict[str, tuple[Event, Fault]] = {}
        for event in self._events:
            if event.fault and self._host.setup.topology.links_named(event.fault.target):
                unhealed[event.id] = event, event.fault
            elif event.action == "heal":
                for key in [key for key, (_, fault) in unhealed.items() if self._heals(event, fault)]:
                    self._healed[key] = self._times[event.id]
                    del unhealed[key]
        return iter(unhealed.values())

    def _follow_schedule(self, whole: bool = False) -> None:
        """Unless `whole`, without what is over. A heal also ends the scheduled faults that were in force."""
        if self._schedule is None:
            return
        elapsed = -1.0 if whole else self._host.clock.now() - self._zero
        heals = [(event, self._times[event.id] - self._zero) for event in self._events if event.action == "heal"]
        faults = tuple(
            fault
            for fault in self._schedule.faults
            if (fault.until is None or fault.until > elapsed)
            and not any(fault.at <= time and self._heals(event, fault) for event, time in heals)
        )
        self._host.schedule(faults, self._zero, tuple(c for c in self._schedule.changes if c.at > elapsed))

    def stop(self) -> None:
        if self._expiry:
            self._expiry.cancel()

    def _heals(self, heal: Event, fault: Fault) -> bool:
        """Healing a node or a kind of link also heals its single links."""
        if heal.target in (None, fault.target):
            return True
        named = self._host.setup.topology.links_named
        return "/" in fault.target and set(named(fault.target)) <= set(named(heal.target or ""))


def _warnings(setup: Setup, changed: Setup, event: Event) -> list[str]:
    """Where the event does not do what it seems to."""
    known = setting_warnings(setup)
    warnings = [warning for warning in setting_warnings(changed) if warning not in known]
    slowed = setup.topology.links_named(event.fault.target) if event.fault and event.fault.kind == "slow" else []
    if not setup.scenario.live.emulate_links and (slowed or any("links." in key for key in event.settings)):
        warnings.append("This has no effect on the links, because live.emulate_links is false.")
    elif slowed and not any(link.delay or link.jitter or link.rate for link in map(setup.link_settings, slowed)):
        warnings.append("This has no effect, because those links have neither a delay nor a rate.")
    return warnings


def _check_changes(setup: Setup, changes: Iterable[ScheduledChange], since: float, where: str) -> None:
    for moment, settings in by_moment(changes).items():
        if moment >= since:
            setup = setup.changed(settings, where)


def _check_target(topology: Topology, target: str) -> None:
    if not topology.links_named(target):
        targets = [*topology.nodes, *dict.fromkeys(topology.links.values()), *topology.links]
        raise InputError(f"no node or link is named {target!a:.80}; {suggest(target, targets)}")


def _check_fault(topology: Topology, fault: Fault) -> None:
    _check_target(topology, fault.target)
    if fault.kind in ("crash", "hang") and fault.target not in topology.nodes:
        raise InputError(f'a link cannot {fault.kind}; use the kind "cut" or "slow"')
