"""A scenario made ready to run: its videos, its viewers and its network, all checked."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean

from vodring.model.catalog import Catalog
from vodring.nodes.setting_checks import setting_warnings
from vodring.nodes.setup import Setup
from vodring.scenario import Scenario
from vodring.scenario.units import about_duration
from vodring_loadgen.audience import Audience, open_audience


@dataclass(frozen=True)
class Experiment:
    scenario: Scenario
    audience: Audience
    setup: Setup

    @classmethod
    def of(cls, scenario: Scenario, audience: Audience) -> "Experiment":
        return cls(scenario, audience, Setup(scenario, audience.catalog, audience.true_popularity))

    @property
    def requests(self) -> float:
        """Roughly how many ranges the players will ask for, which is what a run's cost follows."""
        workload, audience = self.scenario.workload, self.audience
        if audience.trace and audience.trace["requests"]:
            return float(max(audience.trace["requests"], audience.total))
        whole = fmean(len(v.segments) if v.segments else 2 * v.duration / workload.buffer for v in audience.videos)
        return audience.total * (1 + workload.seeks + whole * self._share_watched)

    @property
    def slices(self) -> float:
        """Roughly how many slices the policies will hear of, where those are smallest."""
        setup = self.setup
        slicings = {setup.group_of(node).slice: setup.slicing(node) for node in setup.topology.trackers}
        counts = (fmean(map(slicing.count, self.audience.videos)) for slicing in slicings.values() if slicing)
        return self.audience.total * max(counts, default=0) * self._share_watched

    @property
    def _share_watched(self) -> float:
        return 1 if self.scenario.workload.watch == "all" else 0.29

    @property
    def warnings(self) -> list[str]:
        """What is allowed, but probably not what was meant."""
        scenario, setup, warnings = self.scenario, self.setup, list(self.audience.warnings)
        warnings += setting_warnings(setup)
        longest = max(video.duration for video in setup.catalog)
        warnings += [
            f"faults[{number}] comes at {about_duration(fault.at)}, when the last viewer is expected to have gone."
            for number, fault in enumerate(scenario.faults, 1)
            if fault.at > self.audience.duration + longest
        ]
        return warnings


def scan_directory(scenario: Scenario, warn: Callable[[str], object] | None = None) -> Catalog | None:
    """The real videos of a folder or of the user's origin; None if they are generated."""
    if not scenario.catalog.real:
        return None
    from vodring.live.content.opening import real_catalog

    return real_catalog(scenario, warn)


def prepare(scenario: Scenario) -> Experiment:
    """Raises InputError for anything that would keep the scenario from running."""
    return Experiment.of(scenario, open_audience(scenario, scan_directory(scenario)))
