"""A scenario made ready to run: its videos, its viewers and its network, all checked."""

from collections.abc import Callable
from dataclasses import dataclass

from vodring.model.catalog import Catalog
from vodring.nodes.setup import Setup
from vodring.scenario import Scenario
from vodring.scenario.units import about_duration
from vodring_lab.setting_checks import setting_warnings
from vodring_loadgen.audience import Audience, open_audience


@dataclass(frozen=True)
class Experiment:
    scenario: Scenario
    audience: Audience
    setup: Setup

    @property
    def requests(self) -> float:
        """Roughly how many ranges the players will ask for, which is what a run's cost follows."""
        workload, catalog = self.scenario.workload, self.setup.catalog
        watched = sum(video.duration for video in catalog) / len(catalog) * (1 if workload.watch == "all" else 0.29)
        return self.audience.total * (1 + workload.seeks + 2 * watched / workload.buffer)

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
    audience = open_audience(scenario, scan_directory(scenario))
    return Experiment(scenario, audience, Setup(scenario, audience.catalog, audience.true_popularity))
