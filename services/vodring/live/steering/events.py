"""What `vodring fault`, `heal` and `change` send to the private ports, and what nodes pass on to each other.

Times travel as ages and never as dates, so the hosts' clocks need not agree.
"""

import json
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, JsonValue, model_validator

from vodring.scenario.model import Fault, ScheduledChange
from vodring.scenario.units import write_duration

MOST_EVENTS = 10_000  # in a network's life

Age = Annotated[float, Field(ge=0, le=1e12)]  # real seconds
Settings = Annotated[dict[str, JsonValue], Field(max_length=1000)]  # by dotted key


class _Document(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Event(_Document):
    """One command. Every node orders events by serial and then by id, so all of them reach the same state."""

    id: str = Field(min_length=1, max_length=32)
    serial: int = Field(0, ge=0, lt=2**53)
    age: Age = 0.0
    action: Literal["fault", "heal", "change", "reset"]
    fault: Fault | None = None  # its times count from the event
    target: str | None = None  # what to heal; None is everything
    settings: Settings = {}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.action == "fault") != bool(self.fault) or (self.action == "change") != bool(self.settings):
            raise ValueError('a "fault" needs a fault and a "change" needs settings; no other action takes them')
        if self.fault and self.fault.at:
            raise ValueError("a fault begins at once")
        return self

    @property
    def order(self) -> tuple[int, str]:
        return self.serial, self.id

    @property
    def text(self) -> str:
        if self.fault:
            return describe_fault(self.fault) + (f" for {write_duration(self.fault.until)}" if self.fault.until else "")
        if self.action == "heal":
            return f"{self.target or 'everything'} healed"
        changes = " ".join(f"{key}={write_value(value)}" for key, value in self.settings.items())
        return changes or "the scenario's own settings"


class Schedule(_Document):
    """The scenario's [[faults]] and [[changes]], which the load generator hands over as it starts."""

    faults: tuple[Fault, ...]
    changes: tuple[ScheduledChange, ...] = ()
    age: Age = 0.0


class Question(_Document):
    """One node asks another what it has missed."""

    digest: str = Field(max_length=64)  # of the events that it has
    has_schedule: bool


class News(_Document):
    events: tuple[Event, ...] = Field(max_length=MOST_EVENTS)
    schedule: Schedule | None = None
    changed: Settings = {}  # with a schedule: the settings in force, which earlier schedules may have set


def describe_fault(fault: Fault) -> str:
    state = {"crash": "crashed", "hang": "hung", "cut": "cut", "slow": f"{fault.factor:g} times slower"}[fault.kind]
    return f"{fault.target} {state}"


def write_value(value: Any) -> str:
    """As it is typed after KEY=."""
    return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
