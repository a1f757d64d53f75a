"""vodring from Python: load a scenario, run it, read the result.

    scenario = vodring_lab.load_scenario("demo", {"caching.policy": "lru"})
    vodring_lab.run(scenario)["origin_offload"]

Only the names in `__all__` are public. They are imported on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vodring.errors import InputError, RunError
    from vodring_lab.api import run
    from vodring_lab.built_in import load_scenario
    from vodring_lab.results.files import read_result
    from vodring_lab.sizing import size

__all__ = ["InputError", "RunError", "load_scenario", "read_result", "run", "size"]

_HOMES = {
    "InputError": "vodring.errors",
    "RunError": "vodring.errors",
    "load_scenario": "vodring_lab.built_in",
    "read_result": "vodring_lab.results.files",
    "run": "vodring_lab.api",
    "size": "vodring_lab.sizing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vodring_lab' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
