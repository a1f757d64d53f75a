"""One run, in either mode."""

from pathlib import Path
from typing import Any

from vodring_lab.experiment import Experiment
from vodring_lab.results.files import Result
from vodring_lab.results.folder import make_folder
from vodring_lab.runs.virtual import run_virtual
from vodring_lab.runs.watcher import Watcher


def run_experiment(
    experiment: Experiment, virtual: bool, out: Path | None, watcher: Watcher, **live_options: Any
) -> Result:
    """Writes views.csv to `out`, if given. Saving the result is left to the caller."""
    if out:
        make_folder(out)
    if virtual:
        return run_virtual(experiment, out, watcher)
    from vodring_lab.runs.live.run import run_live

    return run_live(experiment, out, watcher, **live_options)
