"""Plays the combinations, and gathers each one's runs into means with intervals."""

import csv
import io
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from vodring_lab.results.intervals import Estimate, estimate
from vodring_lab.studies.batch import run_batch
from vodring_lab.studies.compare.figures import FIGURES, SHOWN, Shown, read_figures
from vodring_lab.studies.compare.plan import Combination, Varied
from vodring_loadgen.view_log import as_text


@dataclass
class Row:
    """One combination's runs, by seed."""

    combination: Combination
    figures: dict[int, dict[str, float]] = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)
    warnings_by_seed: dict[int, list[str]] = field(default_factory=dict)

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Over the runs that finished."""
        samples = {name: [run[name] for run in self.figures.values() if name in run] for name in FIGURES}
        return {name: estimate(sample) for name, sample in samples.items() if sample}

    @property
    def name(self) -> str:
        return name_of(self.combination.labels)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(text for _, texts in sorted(self.warnings_by_seed.items()) for text in texts))

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The seed is None where the combination could not run at all."""
        if self.combination.problem:
            return [{"seed": None, "error": self.combination.problem}]
        return [{"seed": seed, "error": error} for seed, error in sorted(self.errors.items())]

    def to_dict(self) -> dict[str, Any]:
        document: dict[str, Any] = {"values": self.combination.values, "seeds": sorted(self.figures)}
        for name in FIGURES:
            outer, _, inner = name.partition(".")
            value = self.estimates[name]._asdict() if name in self.estimates else dict.fromkeys(Estimate._fields)
            document[outer] = document.get(outer, {}) | {inner: value} if inner else value
        return document | {"failures": self.failures, "warnings": self.warnings}


def name_of(labels: dict[str, str]) -> str:
    """A policy's name speaks for itself; any other value needs its key."""
    return ", ".join(label if key == "caching.policy" else f"{key}={label}" for key, label in labels.items())


@dataclass
class Comparison:
    name: str
    varied: Varied
    seeds: int
    live: bool
    rows: list[Row]

    def play(self, folder: Path, jobs: int | None = None, cluster: str | None = None) -> None:
        """Seed by seed, so that the progress bar's estimate soon rests on every combination."""
        runs = [
            (row, scenario.model_copy(update={"seed": scenario.seed + offset}))
            for offset in range(self.seeds)
            for row in self.rows
            if (scenario := row.combination.scenario)
        ]
        scenarios = [scenario for _, scenario in runs]
        with closing(
            run_batch(scenarios, folder, jobs=jobs, live=self.live, cluster=cluster, title=self.name)
        ) as batch:
            for run in batch:
                row, scenario = runs[run.index]
                if run.result is None:
                    row.errors[scenario.seed] = str(run.error)
                else:
                    row.figures[scenario.seed] = read_figures(run.result)
                    row.warnings_by_seed[scenario.seed] = run.result["warnings"]

    @property
    def shown(self) -> list[Shown]:
        seen = {name for row in self.rows for name, value in row.estimates.items() if value.mean}
        return [figure for figure in SHOWN if figure.name in seen or not figure.only_if_any]

    @property
    def failures(self) -> list[str]:
        """A sentence for each combination and cause."""
        sentences = []
        for row in self.rows:
            for error in dict.fromkeys(failure["error"] for failure in row.failures):
                seeds = [str(seed) for seed in sorted(row.errors) if row.errors[seed] == error]
                which = f" (seed{'s' * (len(seeds) > 1)} {', '.join(seeds)})" if seeds else ""
                sentences.append(f"{row.name}{which}: {error}")
        return sentences

    @property
    def warnings(self) -> list[str]:
        """Each once, with the combinations that it concerns unless those are all."""
        names: dict[str, list[str]] = {}
        for row in self.rows:
            for warning in row.warnings:
                names.setdefault(warning, []).append(row.name)
        ran = sum(bool(row.figures) for row in self.rows)
        return [
            warning if len(some) == ran else f"{some[0]}{f' and {len(some) - 1} more' * (len(some) > 1)}: {warning}"
            for warning, some in names.items()
        ]

    def to_csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text)
        columns = [name + end for name in FIGURES for end in ("", "_low", "_high")]
        writer.writerow([*map(as_text, self.varied), "runs", *columns, "failures", "warnings"])
        for row in self.rows:
            numbers = [number for name in FIGURES for number in row.estimates.get(name, (None,) * 3)]
            notes = (" | ".join(dict.fromkeys(failure["error"] for failure in row.failures)), " ".join(row.warnings))
            writer.writerow(
                [*map(as_text, row.combination.labels.values()), len(row.figures), *numbers, *map(as_text, notes)]
            )
        return text.getvalue()
