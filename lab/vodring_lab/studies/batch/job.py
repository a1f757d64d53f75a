"""One run of a batch, as a worker does it."""

import dataclasses
from collections.abc import Generator
from typing import NamedTuple

from vodring.errors import InputError, RunError
from vodring.model.catalog import Catalog
from vodring.scenario import Scenario
from vodring_lab.results.files import Result
from vodring_lab.runs.watcher import Watcher

TIME_TO_STOP_NODES = 10.0  # real seconds that a live run gets when its batch is interrupted

Answer = Result | str
"""A result, or the reason that there is none."""

Answers = Generator[tuple[str, Answer], None, None]
"""Each run's key and answer, as it finishes."""


class Job(NamedTuple):
    scenario: Scenario
    listing: Catalog | None = None  # of catalog.directory, for a machine that does not have it


def play(job: Job, live: bool, watcher: Watcher) -> Answer:
    """What each node holds is left out: it is most of the bulk."""
    from vodring_lab.experiment import Experiment, prepare
    from vodring_lab.runs.run import run_experiment
    from vodring_loadgen.audience import open_audience

    scenario = job.scenario
    try:
        if job.listing is None:
            experiment = prepare(scenario)
        else:
            experiment = Experiment.of(scenario, open_audience(scenario, job.listing))
        experiment = dataclasses.replace(experiment, audience=experiment.audience.comparable())
        result = run_experiment(experiment, not live, None, watcher)
    except (InputError, RunError) as error:
        return str(error)
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}"
    if result["error"]:
        return str(result["error"])
    if result["corrupt"]:
        return f"{result['corrupt']:,} views got a wrong byte"
    if not result["complete"]:
        return "the run ended before its last view"
    for node in result["nodes"].values():
        node.pop("holds", None)
    return result
