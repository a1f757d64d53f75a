"""Runs papers' studies as one batch, and gives what came out as objects and as a JSON document."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from vodring.version import __version__
from vodring_lab.built_in import load_scenario
from vodring_lab.results.intervals import Estimate, estimate
from vodring_lab.studies.batch import run_batch
from vodring_lab.studies.reproduce.caveats import Caveats
from vodring_lab.studies.reproduce.claims import RULE, Claim, Finding, Paper, Verdict, judge
from vodring_lab.studies.reproduce.studies import Figures, Sample

FORMAT = 1


def estimate_of(sample: Sample) -> Estimate | None:
    """None unless every seed gave a value: the rest alone could be a biased few."""
    return estimate(sample) if np.isfinite(sample).all() else None


@dataclass
class PaperResults:
    paper: Paper
    figures: dict[str, Figures]  # by study

    @cached_property
    def findings(self) -> list[Finding]:
        return [judge(claim, self.figures) for claim in self.paper.claims]

    @cached_property
    def second_findings(self) -> list[Finding]:
        reading = self.paper.second_reading
        return [judge(claim, self.figures) for claim in reading.claims] if reading else []

    @property
    def verdicts(self) -> Counter[Verdict]:
        return Counter(finding.verdict for finding in self.findings)


@dataclass
class Reproduction:
    papers: list[PaperResults]
    quick: bool
    seeds: int
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def verdicts(self) -> Counter[Verdict]:
        return sum((paper.verdicts for paper in self.papers), Counter())

    @property
    def summary(self) -> str:
        counts = self.verdicts
        holds, fails = counts[Verdict.HOLDS], counts[Verdict.FAILS]
        source = f"the {self.papers[0].paper.name} paper" if len(self.papers) == 1 else f"{len(self.papers)} papers"
        return (
            f"Of {counts.total()} claims in {source}, {holds} {'holds' if holds == 1 else 'hold'}, "
            f"{fails} {'does' if fails == 1 else 'do'} not, and {counts[Verdict.UNCHECKED]} cannot be checked."
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": __version__,
            "quick": self.quick,
            "seeds": self.seeds,
            "rule": RULE,
            "verdicts": {verdict.value: self.verdicts[verdict] for verdict in Verdict},
            "failures": self.failures,
            "warnings": self.warnings,
            "papers": [
                {
                    "name": results.paper.name,
                    "title": results.paper.title,
                    "authors": results.paper.authors,
                    "assumptions": results.paper.assumptions,
                    "claims": [_describe_finding(finding) for finding in results.findings],
                    "second_reading": _describe_second_reading(results),
                    "studies": [_describe_study(figures) for figures in results.figures.values()],
                }
                for results in self.papers
            ],
        }


def reproduce(papers: Sequence[Paper], folder: Path, quick: bool, seeds: int, jobs: int | None = None) -> Reproduction:
    """Each run's result is kept in `folder`, where a later call finds it. A run that fails does not stop the rest."""
    results = [PaperResults(p, {study.key: Figures(study, seeds) for study in p.studies(quick)}) for p in papers]
    reproduction, places, scenarios = Reproduction(results, quick, seeds), [], []
    for paper in results:
        for figures in paper.figures.values():
            for series, point, settings in figures.study.cells():
                for turn in range(seeds):
                    places.append((paper.paper.name, figures, series, point, turn))
                    scenarios.append(load_scenario(paper.paper.name, {**settings, "seed": turn + 1}))
    caveats = Caveats()
    for run in run_batch(scenarios, folder, jobs=jobs, title="reproducing"):
        name, figures, series, point, turn = places[run.index]
        where = ", ".join(filter(None, (series, figures.study.write(point), f"seed {turn + 1}")))
        if run.result is None:
            reproduction.failures.append(f"{name}, {figures.study.key}, {where}: {run.error}")
            continue
        figures.record(series, point, turn, run.result)
        caveats.add(name, figures.study, where, run.result)
    reproduction.failures.sort()
    reproduction.warnings = caveats.warnings()
    return reproduction


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _describe_finding(finding: Finding) -> dict[str, Any]:
    claim = finding.claim
    checked = claim if isinstance(claim, Claim) else None
    return {
        "claim": claim.statement,
        "published": claim.published,
        "study": checked and checked.study,
        "figure": checked and checked.figure,
        "expected": checked
        and {
            "low": _finite(checked.expected.low),
            "high": _finite(checked.expected.high),
            "open": checked.expected.open,
        },
        "ours": finding.ours and finding.ours._asdict(),
        "where": finding.where or None,
        "verdict": finding.verdict.value,
        "reason": finding.reason or None,
    }


def _describe_second_reading(results: PaperResults) -> dict[str, Any] | None:
    if (reading := results.paper.second_reading) is None:
        return None
    claims = [_describe_finding(finding) for finding in results.second_findings]
    return {"title": reading.title, "explanation": reading.explanation, "study": reading.study, "claims": claims}


def _describe_sample(sample: Sample) -> dict[str, Any]:
    ours = estimate_of(sample)
    return (ours._asdict() if ours else dict.fromkeys(Estimate._fields)) | {"by_seed": list(map(_finite, sample))}


def _describe_study(figures: Figures) -> dict[str, Any]:
    study = figures.study
    return {
        "key": study.key,
        "title": study.title,
        "axis": study.axis and study.axis.label,
        "rows": [
            {
                "series": series,
                "at": point,
                "settings": dict(settings),
                "figures": {m.key: _describe_sample(figures.of(m, series, point)) for m in study.columns},
            }
            for series, point, settings in study.cells()
        ],
    }
