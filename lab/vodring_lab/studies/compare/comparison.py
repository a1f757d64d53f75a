"""Plays the combinations, and says what their runs have in common."""

import csv
import io
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from vodring_lab.results.findings import KINDS, Finding
from vodring_lab.studies.batch import run_batch
from vodring_lab.studies.compare.figures import FIGURES, SHOWN, Shown, write_estimate
from vodring_lab.studies.compare.plan import Varied
from vodring_lab.studies.compare.row import Row
from vodring_loadgen.view_log import as_text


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
                    row.add(scenario.seed, run.result)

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
        """The gravest first. Those that differ only in their numbers stand once, with one combination's."""
        alike: dict[Finding, list[tuple[Row, str]]] = {}
        for row in self.rows:
            for pattern, text in row.distinct_findings().items():
                alike.setdefault(pattern, []).append((row, text))
        ran, sentences = sum(bool(row.figures) for row in self.rows), []
        for pattern, some in sorted(alike.items(), key=lambda pair: KINDS.index(pair[0].kind)):
            row, text = max(some, key=lambda pair: _gravity(pair[0], pattern.kind))
            same = all(other == text for _, other in some)
            others = f" and {len(some) - 1} more" if same else f" (and {len(some) - 1} more like it)"
            sentences.append(text if same and len(some) == ran else f"{row.name}{others * (len(some) > 1)}: {text}")
        return sentences

    @property
    def has_named_sites(self) -> bool:
        return any(row.combination.scenario and row.combination.scenario.sites for row in self.rows)

    def breakdown(self, key: str) -> list[list[str]]:
        """`by_site` or `by_viewers` as a table, with its head first. Empty where there is only one part."""
        lines = [(name, row.name, part) for row in self.rows for name, part in row.part_estimates(key).items()]
        names = list(dict.fromkeys(name for name, _, _ in lines))
        if len(names) < 2:
            return []
        shown = [figure for figure in self.shown if any(figure.name in part for _, _, part in lines)]
        head = ["site" if key == "by_site" else "viewers", "combination", *(figure.title for figure in shown)]
        return [head] + [
            [name, combination, *(write_estimate(part.get(figure.name), figure.unit) for figure in shown)]
            for name, combination, part in sorted(lines, key=lambda line: names.index(line[0]))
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


def _gravity(row: Row, kind: str) -> float:
    """Which combination stands for the others: for cold caches, the one whose warm-up would do for all."""
    return max(row.warmup_needed.values(), default=0) if kind == "unsettled" else row.unserved
