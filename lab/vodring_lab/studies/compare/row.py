"""One combination's runs, gathered into means with intervals."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from vodring_lab.results.files import Result
from vodring_lab.results.findings import Finding, judge
from vodring_lab.results.intervals import Estimate, estimate
from vodring_lab.results.settling import unsettled
from vodring_lab.studies.compare.figures import FIGURES, read_figures, read_parts
from vodring_lab.studies.compare.plan import Combination

PARTS = ("by_site", "by_viewers")
_NUMBER = re.compile(r"(?<![\w-])\d[\d,.]*(?: (?:ms|s|min|h)\b)?")

Figures = dict[str, float]


@dataclass
class Row:
    """Each dictionary is by seed."""

    combination: Combination
    figures: dict[int, Figures] = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)
    findings: dict[int, list[Finding]] = field(default_factory=dict)
    warmup_needed: dict[int, int] = field(default_factory=dict)  # views, for the runs that had not settled
    parts: dict[int, dict[str, dict[str, Figures]]] = field(default_factory=dict)  # then by PARTS, then by name

    def add(self, seed: int, result: Result) -> None:
        self.figures[seed], self.findings[seed] = read_figures(result), judge(result)
        self.parts[seed] = {key: read_parts(result, key) for key in PARTS}
        if cold := unsettled(result):
            self.warmup_needed[seed] = cold.warmup

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Over the runs that finished."""
        return _estimates(list(self.figures.values()))

    def part_estimates(self, key: str) -> dict[str, dict[str, Estimate]]:
        runs = [parts[key] for _, parts in sorted(self.parts.items())]
        names = dict.fromkeys(name for run in runs for name in run)
        return {name: _estimates([run[name] for run in runs if name in run]) for name in names}

    @property
    def name(self) -> str:
        return name_of(self.combination.labels)

    @property
    def settled(self) -> bool:
        """One cold run among several warm ones is at the edge of the rule, and moves the mean little."""
        return 2 * len(self.warmup_needed) < len(self.figures)

    @property
    def unserved(self) -> float:
        """The share of the views that were rejected or failed."""
        return 1 - self.estimates["completed"].mean / self.estimates["views"].mean

    def distinct_findings(self) -> dict[Finding, str]:
        """By their wording without its numbers: of those that differ only in these, the first seed's."""
        seeds: dict[Finding, dict[int, str]] = {}
        for seed, findings in sorted(self.findings.items()):
            for kind, text in findings:
                seeds.setdefault(Finding(kind, _NUMBER.sub("", text)), {})[seed] = text
        return {
            pattern: next(iter(texts.values()))
            + f" (In {len(texts)} of {len(self.figures)} seeds.)" * (len(texts) < len(self.figures))
            for pattern, texts in seeds.items()
        }

    @property
    def warnings(self) -> list[str]:
        return list(self.distinct_findings().values())

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The seed is None where the combination could not run at all."""
        if self.combination.problem:
            return [{"seed": None, "error": self.combination.problem}]
        return [{"seed": seed, "error": error} for seed, error in sorted(self.errors.items())]

    def to_dict(self) -> dict[str, Any]:
        return {
            "values": self.combination.values,
            "seeds": sorted(self.figures),
            "failures": self.failures,
            "warnings": self.warnings,
            "settled": self.settled if self.figures else None,
            **_nested({name: self.estimates.get(name) for name in FIGURES}),
            **{key: {name: _nested(part) for name, part in self.part_estimates(key).items()} for key in PARTS},
        }


def name_of(labels: dict[str, str]) -> str:
    """A policy's name speaks for itself; any other value needs its key."""
    return ", ".join(label if key == "caching.policy" else f"{key}={label}" for key, label in labels.items())


def _estimates(runs: list[Figures]) -> dict[str, Estimate]:
    names = dict.fromkeys(name for run in runs for name in run)
    return {name: estimate(run[name] for run in runs if name in run) for name in names}


def _nested(estimates: Mapping[str, Estimate | None]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for name, found in estimates.items():
        outer, _, inner = name.partition(".")
        value = found._asdict() if found else dict.fromkeys(Estimate._fields)
        document[outer] = document.get(outer, {}) | {inner: value} if inner else value
    return document
