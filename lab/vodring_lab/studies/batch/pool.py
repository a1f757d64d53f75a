"""Worker processes on this machine.

The standard library's pools will not do: one dead worker fails every run or hangs them, and they import the
caller's main module again, which a script without a guard does not survive.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import wait

from vodring_lab.studies.batch.job import TIME_TO_STOP_NODES, Answer, Answers, Job


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self, live: bool) -> None:
        self.key = ""
        self._live = live
        self._connection, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                # -P: a user's file in the working folder must not pass for a library.
                [
                    sys.executable,
                    "-Pm",
                    "vodring_lab.studies.batch.worker",
                    str(theirs.fileno()),
                    "live" if live else "virtual",
                ],
                stdin=subprocess.PIPE,
                stdout=2,  # a policy's prints must not spoil --json
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for the parent, which ends its workers
            )

    def fileno(self) -> int:
        return self._connection.fileno()

    def give(self, key: str, job: Job) -> None:
        self.key = key
        with suppress(ConnectionError):  # `answer` will say how it died
            self._connection.send(job)

    def answer(self) -> Answer:
        try:
            answer: Answer = self._connection.recv()
        except (EOFError, OSError):
            code = self.process.wait()
            how = f"signal {-code}" if code < 0 else f"exit status {code}"
            return f"its worker process died ({how})" + ("; if memory ran out, lower --jobs" if code == -9 else "")
        return answer

    def end(self) -> None:
        self._connection.close()
        if self.process.stdin:
            self.process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(TIME_TO_STOP_NODES if self._live else 0)
        self.process.kill()
        self.process.wait()


def run_here(jobs: Mapping[str, Job], at_once: int, live: bool, wanted: Callable[[], bool] = lambda: True) -> Answers:
    """A worker has one run at a time, so its death costs that run and no other. `wanted` is asked each second."""
    waiting = list(jobs.items())[::-1]
    workers: dict[int, _Worker] = {}
    try:
        while (waiting or workers) and wanted():
            while waiting and len(workers) < at_once:
                worker = _Worker(live)
                workers[worker.fileno()] = worker
                worker.give(*waiting.pop())
            ready = wait(list(workers), 1)
            for descriptor in [descriptor for descriptor in workers if descriptor in ready]:
                worker = workers[descriptor]
                finished = worker.key, worker.answer()
                if waiting and worker.process.poll() is None:
                    worker.give(*waiting.pop())
                else:
                    workers.pop(descriptor).end()
                yield finished
    finally:
        for worker in workers.values():
            worker.end()
