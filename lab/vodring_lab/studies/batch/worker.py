"""A process that plays the scenarios sent to it, one after another.

It ends when its standard input does, so it never outlives the command that started it, however that ends.
"""

import gc
import os
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from vodring_lab.runs.watcher import Watcher
from vodring_lab.studies.batch.job import TIME_TO_STOP_NODES, play


def _end_with_parent(watcher: Watcher, live: bool) -> None:
    os.read(0, 1)
    watcher.stop = True
    time.sleep(TIME_TO_STOP_NODES if live else 0)
    os._exit(1)


def _work(connection: Connection, live: bool) -> None:
    watcher = Watcher()
    threading.Thread(target=_end_with_parent, args=(watcher, live), daemon=True).start()
    with suppress(EOFError, ConnectionError):
        while True:
            connection.send(play(connection.recv(), live, watcher))
            gc.collect()  # a network is full of cycles, and the next should not start on top of it


if __name__ == "__main__":
    _work(Connection(int(sys.argv[1])), sys.argv[2] == "live")
