"""Runs a scenario for a script or a notebook."""

import json
import logging
import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from vodring.errors import InputError, RunError
from vodring.scenario import Scenario
from vodring_lab.built_in import load_scenario
from vodring_lab.experiment import Experiment, prepare
from vodring_lab.results.files import Result, write_whole
from vodring_lab.runs.run import run_experiment
from vodring_lab.runs.watcher import Watcher
from vodring_lab.saving import save_result


def run(
    scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any] = "demo",
    *,
    virtual: bool = True,
    quick: bool = False,
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Returns what result.json holds, and writes the run's files if `out` names a folder.

    `quick` lets most viewers ask in long strides, as `workload.quick` does. Warnings also go to the logger "vodring".
    It blocks until the run is over, and may be called while an event loop is running, as one is in a notebook.
    Raises InputError for a bad scenario and RunError if the run breaks.
    """
    chosen = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    if quick and not virtual:
        raise InputError("a quick run is in virtual time; leave out virtual=False or quick=True")
    if quick:
        chosen = chosen.model_copy(update={"workload": chosen.workload.model_copy(update={"quick": True})})
    experiment = prepare(chosen)
    watcher = Watcher()
    with ThreadPoolExecutor(1) as thread:
        try:
            result = thread.submit(
                run_and_save, experiment, virtual, None if out is None else Path(out), watcher
            ).result()
        finally:
            watcher.stop = True
    if result["error"]:
        raise RunError(result["error"])
    for warning in result["warnings"]:
        logging.getLogger("vodring").warning("%s", warning)
    return result


def run_and_save(
    experiment: Experiment, virtual: bool, out: Path | None, watcher: Watcher, **live_options: Any
) -> Result:
    result = run_experiment(experiment, virtual, out, watcher, **live_options)
    if out:
        save(result, out, experiment, watcher)
    return result


def save(result: Result, out: Path, experiment: Experiment | None, watcher: Watcher) -> None:
    """result.json is written first, so that a signal during the slower steps loses no figure."""
    if watcher.stop:
        write_whole(out / "result.json", json.dumps(result, indent=1) + "\n")
    watcher.interrupt = None
    watcher.busy("working out the bound and drawing the report")
    save_result(result, out, experiment)
