"""A user's policy file that misbehaves on request, and a way to see that a process has gone."""

import os
import time
from pathlib import Path

OWN = """
import os, signal, time
from pathlib import Path
from vodring.policies.textbook.lru import Lru

print("a stray print")

class Mine(Lru):
    pass

class Raises(Lru):
    def on_view(self, view):
        raise KeyError("oops")

class Dies(Lru):
    def on_view(self, view):
        os.kill(os.getpid(), signal.SIGKILL)

class Lingers(Lru):
    def on_view(self, view):
        if marker := os.environ.get("LINGER"):
            Path(marker).write_text(f"{os.getpid()}\\n")
            time.sleep(300)
        return super().on_view(view)
"""

SMALL = {"catalog.videos": 20, "network.proxy_cache": "20%", "workload.views": 60, "caching.policy": "lru"}


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return answer


def lingering_pid(marker):
    return int(wait_for(lambda: marker.exists() and marker.read_text()))


def gone(pid):
    try:
        os.kill(pid, 0)
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"  # nobody has reaped it
    except ProcessLookupError:
        return True
    except FileNotFoundError:
        return False
