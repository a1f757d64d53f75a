"""Saves a finished run: its result, the bound beside it, and its report."""

import dataclasses
import itertools
import json
import sys
from collections.abc import Callable
from pathlib import Path

from vodring.scenario import scenario_from
from vodring_lab.experiment import Experiment, prepare
from vodring_lab.report import run_page
from vodring_lab.results.events import caches_changed
from vodring_lab.results.files import Result, write_whole
from vodring_lab.results.settling import warmup_of


def save_result(result: Result, folder: Path, experiment: Experiment | None = None) -> None:
    """Adds the bounds to `result`. Without `experiment`, the result's scenario is prepared again."""
    _write_json(result, folder)  # before anything else can fail or be interrupted
    # A bound is of the whole workload, and of memory that we know: not another server's, and not resized meanwhile.
    if result["complete"] and "targets" not in result and not caches_changed(result):
        try:
            _add_bounds(result, experiment or prepare(scenario_from(result["scenario"])))
        except Exception as error:
            print(f"vodring: the bounds are left out: {error}", file=sys.stderr)
    write_result(result, folder)


def _add_bounds(result: Result, experiment: Experiment) -> None:
    from vodring_lab.results.bound import best_fixed_placement, has_bound
    from vodring_lab.results.offline_bound import belady_over_slices

    audience, warmup = experiment.audience, warmup_of(result)
    warming = itertools.islice(audience.warming(), min(warmup, audience.most_warmup))
    experiment = dataclasses.replace(experiment, audience=audience.after(warmup))
    if has_bound(experiment):
        result["best_fixed_placement"] = dataclasses.asdict(best_fixed_placement(experiment))
        if experiment.scenario.workload.trace:
            result["offline_bound"] = dataclasses.asdict(belady_over_slices(experiment, warming=warming))


def write_result(result: Result, folder: Path) -> None:
    _write_json(result, folder)
    save_report(folder, lambda: run_page(result))


def save_report(folder: Path, draw: Callable[[], str]) -> None:
    """The figures are safe by now, so a report that cannot be drawn is only remarked on."""
    file = folder / "report.html"
    try:
        file.unlink(missing_ok=True)  # an earlier run's must not pass for this one's
        write_whole(file, draw())
    except SystemExit:  # a signal; there is still time for the summary
        print(f"vodring: stopped before {file} was drawn; the figures are saved", file=sys.stderr)
    except Exception as error:
        print(
            f"vodring: {file} was not drawn ({type(error).__name__}: {error}); the figures are saved", file=sys.stderr
        )


def _write_json(result: Result, folder: Path) -> None:
    write_whole(folder / "result.json", json.dumps(result, indent=1) + "\n")
