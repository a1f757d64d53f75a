"""The [[viewers]] tables: kinds of viewer, each with its own access link."""

from pathlib import Path

from vodring.scenario.section import Section
from vodring.scenario.units import Bandwidth, Duration, Share


class ViewerKind(Section):
    name: str
    share: Share | None = None  # of the views
    trace: Path | None = None  # of the access link, in Sabre's or Mahimahi's format
    rate: Bandwidth | None = None
    delay: Duration | None = None  # one way
    start: Duration | None = None  # where in the trace a view begins; by default a seeded random place
