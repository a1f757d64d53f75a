"""A study is one of a paper's experiments: a few series, each run at every point of an axis with every seed."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vodring_lab.results.files import Result
from vodring_lab.studies.reproduce.measures import COSTS, Measure

Settings = Mapping[str, Any]
"""Dotted keys that change the paper's built-in scenario."""

Sample = NDArray[np.float64]
"""One value for each seed, in the seeds' order, so that the difference of two is paired. NaN where a run failed."""

Point = float | None
"""A place on a study's axis; None in a study without one."""


@dataclass(frozen=True)
class Axis:
    label: str
    values: Sequence[float]
    settings: Callable[[float], Settings]
    write: Callable[[float], str] = "{:g}".format
    log: bool = False


@dataclass(frozen=True)
class Profile:
    """A chart of several measures of one kind: side by side, or as curves if the study has an axis."""

    title: str
    measures: Mapping[str, Measure]  # by their names on the axis
    published: Sequence[float] = ()
    sources: Sequence[str] = ()  # for curves: the source whose colour each measure has, or "" for a mixture


@dataclass(frozen=True)
class Study:
    key: str
    title: str
    about: str
    series: Mapping[str, Settings]
    measures: Sequence[Measure]
    plotted: Sequence[Measure] = ()
    axis: Axis | None = None
    settings: Settings = field(default_factory=dict)
    history: Callable[[Result], dict[float, float]] | None = None  # the byte hit ratio by hour, to plot
    profile: Profile | None = None

    @property
    def columns(self) -> list[Measure]:
        return list(dict.fromkeys((*self.measures, *COSTS)))

    @property
    def points(self) -> Sequence[Point]:
        return self.axis.values if self.axis else [None]

    def cells(self) -> Iterator[tuple[str, Point, Settings]]:
        for point in self.points:
            at_point = self.axis.settings(point) if self.axis and point is not None else {}
            for series, settings in self.series.items():
                yield series, point, {**self.settings, **settings, **at_point}

    def write(self, point: Point) -> str:
        return self.axis.write(point) if self.axis and point is not None else ""


def policies(*names: str) -> dict[str, Settings]:
    return {name: {"caching.policy": name} for name in names}


def lasting(warmup: float, views: float) -> Settings:
    return {"workload.warmup": round(warmup), "workload.views": round(views)}


class Figures:
    """What one study measured."""

    def __init__(self, study: Study, seeds: int) -> None:
        self.study = study
        self.histories: dict[str, list[dict[float, float]]] = {series: [] for series in study.series}
        self._samples = {
            (measure, series, point): np.full(seeds, np.nan)
            for series, point, _ in study.cells()
            for measure in study.columns
        }

    def record(self, series: str, point: Point, turn: int, result: Result) -> None:
        """`turn` is the seed's place in each sample."""
        for measure in self.study.columns:
            self._samples[measure, series, point][turn] = measure.read(result)
        if self.study.history:
            self.histories[series].append(self.study.history(result))

    def of(self, measure: Measure, series: str, point: Point = None) -> Sample:
        return self._samples[measure, series, point]

    def lead(self, measure: Measure, series: str, rival: str) -> dict[str, Sample]:
        """By how much `series` is above `rival`, at each point."""
        return {
            self.study.write(point): self.of(measure, series, point) - self.of(measure, rival, point)
            for point in self.study.points
        }

    def steps(self, measure: Measure, series: str, points: Sequence[Point] | None = None) -> dict[str, Sample]:
        """By how much `series` rises from each point to the next."""
        points, write = points or self.study.points, self.study.write
        return {
            f"{write(low)} to {write(high)}": self.of(measure, series, high) - self.of(measure, series, low)
            for low, high in itertools.pairwise(points)
        }

    def steps_across(self, measure: Measure, series: Sequence[str]) -> dict[str, Sample]:
        """By how much it rises from each series to the next, in a study without an axis."""
        return {f"{a} to {b}": self.of(measure, b) - self.of(measure, a) for a, b in itertools.pairwise(series)}
