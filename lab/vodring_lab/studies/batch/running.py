"""Decides which runs of a batch are still to do, hands them out, and keeps what comes back."""

import json
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from vodring.errors import InputError
from vodring.scenario import Scenario
from vodring_lab.results.files import Result, read_result, write_whole
from vodring_lab.results.folder import make_folder
from vodring_lab.studies.batch.cluster import run_on_cluster
from vodring_lab.studies.batch.job import Job
from vodring_lab.studies.batch.keys import code_version, run_key
from vodring_lab.studies.batch.pool import run_here, usable_cores
from vodring_lab.studies.batch.progress import showing_progress


@dataclass(frozen=True)
class Run:
    """Has either a result or an error."""

    index: int  # of its scenario in the batch
    result: Result | None = None  # as result.json, without each node's "holds"
    error: str | None = None
    reused: bool = False  # it was found in the folder


def run_batch(
    scenarios: Sequence[Scenario],
    folder: Path,
    *,
    jobs: int | None = None,
    live: bool = False,
    cluster: str | None = None,
    title: str | None = "running",
) -> Generator[Run, None, None]:
    """Yields one Run for each scenario, in the order in which they finish; equal scenarios are played once.

    Results are kept in `folder`, which batches may share, and found there again while the scenario, the mode, vodring
    and the files that the scenario names are unchanged. Failed runs are not kept, and do not stop the others.
    `jobs` is the number of worker processes, one a core by default; live runs go one at a time. `cluster` is the
    address of a dask scheduler whose workers take the virtual runs instead. `title` labels the progress bar, and None
    hides it. KeyboardInterrupt, or closing the generator, ends the workers.

    Nothing is held once yielded: take the figures that you need from each result, and let it go.
    """
    make_folder(folder)
    code_version.cache_clear()  # workers load the source afresh, though this process may be an old notebook's
    places: dict[str, list[int]] = {}
    for index, scenario in enumerate(scenarios):
        places.setdefault(run_key(scenario, live), []).append(index)
    to_do = {}
    for key, indices in places.items():
        try:
            kept = read_result(folder / f"{key}.json")
        except InputError:
            to_do[key] = scenarios[indices[0]]
        else:
            yield from (Run(index, kept, reused=True) for index in indices)

    if cluster is not None and not live:
        answers = run_on_cluster(to_do, cluster, jobs)
    else:
        at_once = 1 if live else jobs or usable_cores()
        answers = run_here({key: Job(scenario) for key, scenario in to_do.items()}, at_once, live)
    done = len(scenarios) - sum(len(places[key]) for key in to_do)
    with showing_progress(title, done, len(scenarios)) as advance, closing(answers):
        for key, answer in answers:
            if run_key(to_do[key], live) != key:
                answer = "a file or folder that it names changed during the batch; run it again"
            if not isinstance(answer, str):
                text = json.dumps(answer)
                write_whole(folder / f"{key}.json", text)
                answer = json.loads(text)  # the same, to the type, as when it is reused
            for index in places[key]:
                advance()
                yield Run(index, error=answer) if isinstance(answer, str) else Run(index, answer)
