"""Workers of a dask.distributed cluster, which need not share a file system with us.

What a scenario names on disk travels as a task of its own: the scheduler keeps it, and can hand it out again when a
worker is lost. Each run gets a process on its worker, so that threads use every core and a crash stays one run's.
"""

import itertools
import json
import logging
import os
import sys
import tempfile
import uuid
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from vodring.errors import InputError, RunError
from vodring.model.catalog import Catalog
from vodring.scenario import Scenario
from vodring_lab.experiment import scan_directory
from vodring_lab.studies.batch.inputs import moved, named_files
from vodring_lab.studies.batch.job import Answer, Answers, Job
from vodring_lab.studies.batch.keys import code_version
from vodring_lab.studies.batch.pool import run_here

_CONNECT_WITHIN = 10  # real seconds
_IN_FLIGHT = 2000  # runs that the scheduler knows of at once
_INSTALL = "install the same vodring[cluster] on the scheduler and on every worker"


def run_on_cluster(scenarios: Mapping[str, Scenario], address: str, jobs: int | None) -> Answers:
    if not scenarios:
        return
    try:
        import distributed
    except ImportError:
        raise InputError('--cluster needs dask.distributed; install it with: pip install "vodring[cluster]"') from None
    dask: Any = distributed  # only partly typed
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # its tracebacks repeat the messages below
    try:
        client = dask.Client(address, timeout=_CONNECT_WITHIN, set_as_default=False)
    except Exception as error:
        raise InputError(
            f"--cluster {address}: cannot reach a dask scheduler there ({error}); "
            "start one with `dask scheduler`, and give the address that it prints"
        ) from None
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        _check_workers(client, address)
        waiting, sender = iter(scenarios.items()), _Sender(client)
        finished = dask.as_completed(loop=client.loop)
        finished.update([sender.submit(*run) for run in itertools.islice(waiting, jobs or _IN_FLIGHT)])
        for future in finished:
            try:
                answer = future.result()
            except dask.KilledWorker:
                answer = "every worker that took it was lost"
            except (CancelledError, OSError):
                raise RunError(f"lost the scheduler at {address}; run the same command to resume") from None
            except Exception as error:
                answer = f"the cluster could not run it ({type(error).__name__}: {error}); {_INSTALL}"
            future.release()
            finished.update([sender.submit(*run) for run in itertools.islice(waiting, 1)])
            yield future.key.split("-")[1], answer


def _check_workers(client: Any, address: str) -> None:
    try:
        versions = {address: client.run_on_scheduler(code_version)} | client.run(code_version)
    except Exception as error:
        raise InputError(f"--cluster {address}: {type(error).__name__}: {error}; {_INSTALL}") from None
    for machine, version in versions.items():
        if version != code_version():
            raise InputError(f"--cluster: {machine} has vodring {version}, and this is {code_version()}; {_INSTALL}")
    if len(versions) == 1:
        print(f"The cluster has no workers yet; waiting for `dask worker {address}`", file=sys.stderr)


class _Sender:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._batch = uuid.uuid4().hex  # keeps our tasks apart from those of an earlier, interrupted batch
        self._carried: dict[object, Any] = {}

    def submit(self, key: str, scenario: Scenario) -> Any:
        catalog = scenario.catalog
        files = [
            (path, str(file), self._carry(file, file.read_bytes))
            for path, named in named_files(scenario).items()
            for file in named
        ]
        listing = self._carry(catalog.model_dump_json(), lambda: scan_directory(scenario)) if catalog.real else None
        places, contents = json.dumps([file[:2] for file in files]), [file[2] for file in files]
        return self._client.submit(
            _play, scenario, code_version(), places, listing, *contents, key=f"vodring-{key}-{self._batch}"
        )

    def _carry(self, name: object, read: Callable[[], object]) -> Any:
        """Sends it once. If it cannot be read, the runs that need it get the reason instead."""
        if name not in self._carried:
            try:
                content = read()
            except (OSError, InputError) as error:
                content = InputError(str(error))
            self._carried[name] = self._client.submit(_hold, content, pure=False)
        return self._carried[name]


def _hold(content: object) -> object:
    return content


def _play(scenario: Scenario, version: str, places: str, listing: Catalog | None, *contents: bytes) -> Answer:
    """On a worker. `places` has the scenario's path and the file's own for each of `contents`.

    The answer names the files as the user knows them.
    """
    from distributed import Reschedule, get_worker

    if version != code_version():
        return f"its worker has vodring {code_version()}, not {version}; {_INSTALL}"
    if unread := next((content for content in (*contents, listing) if isinstance(content, InputError)), None):
        return str(unread)
    worker: Any = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def wanted() -> bool:
        return task.state != "cancelled" and worker.status.name not in ("closing", "closed")

    with tempfile.TemporaryDirectory(dir=worker.local_directory) as folder:
        # The copies keep their whole paths below one folder, so a folder or a pattern still finds just its own files.
        for (_, original), content in zip(json.loads(places), contents, strict=True):
            original = os.path.normpath(original)
            Path(folder + original).parent.mkdir(parents=True, exist_ok=True)
            Path(folder + original).write_bytes(content)
        job = Job(moved(scenario, {path: folder + os.path.normpath(path) for path, _ in json.loads(places)}), listing)
        answer = dict(run_here({"run": job}, 1, False, wanted)).get("run")
    if answer is None:
        raise Reschedule  # a worker that is closing leaves its run to another
    at_home: Answer = json.loads(json.dumps(answer).replace(json.dumps(folder)[1:-1], ""))
    return at_home if isinstance(at_home, str) else at_home | {"scenario": scenario.to_dict()}
