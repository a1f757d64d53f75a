"""Finds a cache size, for the command line and for scripts."""

import json
import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from vodring.errors import InputError
from vodring.scenario import Scenario, scenario_from
from vodring.scenario.changes import check_effect
from vodring.scenario.units import parse_share
from vodring_lab.built_in import load_scenario
from vodring_lab.experiment import Experiment
from vodring_lab.report.sizing import sizing_page
from vodring_lab.results.files import write_whole
from vodring_lab.results.folder import make_folder
from vodring_lab.saving import save_report
from vodring_lab.studies.compare.row import name_of
from vodring_lab.studies.size import answer
from vodring_lab.studies.size.search import Point
from vodring_lab.studies.size.study import Sizing, confirm, plan

_MOST_VARIANTS = 32

Variant = tuple[Mapping[str, str], Mapping[str, Any]]
"""The labels and the values of the settings that differ, by dotted key."""


def size(
    scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any] = "demo",
    offload: float | str | None = None,
    *,
    quick: bool | None = None,
    seeds: int = 1,
    jobs: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """The least `network.proxy_cache` that reaches `offload`, as `vodring size --json` prints it.

    Without `offload`, the scenario needs [costs], and the answer is the cheapest size. `out` names a folder for the
    report and the runs. Raises InputError for a bad scenario and RunError if a run breaks.
    """
    if seeds < 1:
        raise InputError(f"seeds: must be at least 1, not {seeds}")
    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    sizings = plan_all(loaded, [({}, {})], offload, quick, lambda text: None)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch if out is None else out)
        confirm_all(sizings, folder, seeds, jobs, cluster, lambda text: None)
        if out is not None:
            save(sizings, Path(loaded.source).stem, folder)
    return answer.to_answer(sizings[0])


def plan_all(
    scenario: Scenario,
    variants: Sequence[Variant],
    offload: float | str | None,
    quick: bool | None,
    say: Callable[[str], object],
    load: Callable[[Mapping[str, Any]], Scenario] | None = None,
) -> list[Sizing]:
    """Checks every variant, and says each estimate as soon as it is known.

    `load` reads the scenario again with a variant's values, so that the defaults which depend on those follow them.
    """
    target, sizings = _read_target(offload), []
    if len(variants) > _MOST_VARIANTS:
        raise InputError(f"that is {len(variants):,} sizings, and the limit is {_MOST_VARIANTS}; vary fewer values")
    like: Experiment | None = None
    for labels, values in variants:
        if "network.proxy_cache" in values:
            raise InputError(
                "--vary network.proxy_cache: this is what `size` finds; use `vodring compare` to try sizes"
            )
        varied = load(values) if load else scenario_from(scenario.to_dict(), values, scenario.source)
        for key in values:
            check_effect(varied, key, scenario.source)
        policies = dict.fromkeys(group.caching.policy.rpartition(":")[2] for group in varied.groups)
        name = name_of(dict(labels)) if labels else " and ".join(policies)
        same_viewers = all(key.startswith(("caching.", "links.")) for key in values)
        sizing, like = plan(name, values, varied, target, quick, like if same_viewers else None)
        say(answer.estimate_sentence(sizing))
        sizings.append(sizing)
    return sizings


def confirm_all(
    sizings: Sequence[Sizing],
    folder: Path,
    seeds: int,
    jobs: int | None,
    cluster: str | None,
    say: Callable[[str], object],
) -> None:
    def tell(sizing: Sizing, point: Point) -> None:
        how = "quick run" if sizing.scenario.workload.quick else "run"
        say(f"{sizing.name}, {how} with {answer.size_text(point.size)}: {answer.offload_text(point)}")

    make_folder(folder)
    confirm(sizings, folder / "runs", seeds, jobs, cluster, tell)


def save(sizings: Sequence[Sizing], name: str, folder: Path) -> None:
    make_folder(folder)
    write_whole(folder / "size.json", json.dumps(list(map(answer.to_answer, sizings)), indent=1) + "\n")
    save_report(folder, lambda: sizing_page(name, sizings))


def _read_target(offload: float | str | None) -> float | None:
    if offload is None:
        return None
    try:
        target = parse_share(offload)
    except ValueError as error:
        raise InputError(f"--offload: {error}") from None
    if not target:
        raise InputError("--offload: must be above zero, like 80%")
    return target
