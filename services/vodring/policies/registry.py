"""Finds a policy by name, or in a user's file, and checks its options."""

import importlib
import importlib.util
import sys
import traceback
from pathlib import Path

from vodring.errors import InputError
from vodring.policies.base import Options, Policy
from vodring.scenario import Scenario
from vodring.scenario.section import suggest, validate

_PAPERS = ("rppcl", "dynamic-buffer", "static-buffer", "rank-value", "chunk-lru", "two-phase", "gwq", "prls", "hpf")
_TEXTBOOK = (
    "none", "lru", "lfu", "lfu-aging", "lfuda", "fifo", "random", "gds", "gdsf", "lru-k", "size-max", "size-min",
    "sieve", "s3-fifo", "arc", "tinylfu",
)  # fmt: skip
BUILT_IN = (*_PAPERS, "reach", *_TEXTBOOK)


def find_policy(name: str) -> type[Policy]:
    """A built-in is in the module and the class of its name: "lru-k" is textbook.lru_k.LruK.

    They are imported on demand, because some need numpy and a node should start quickly.
    """
    if name in BUILT_IN:
        home = "reach.policy" if name == "reach" else f"{'papers' if name in _PAPERS else 'textbook'}.{name}"
        module = importlib.import_module(f"vodring.policies.{home.replace('-', '_')}")
        policy: type[Policy] = getattr(module, "NoCache" if name == "none" else name.title().replace("-", ""))
        return policy
    file, _, class_name = name.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(f'unknown policy "{name}"; {suggest(name, BUILT_IN)} (your own is written "file.py:Class")')
    return _load_own(Path(file), class_name)


def _load_own(file: Path, class_name: str) -> type[Policy]:
    spec = importlib.util.spec_from_file_location(f"vodring_own_{file.stem}", file)
    if spec is None or spec.loader is None or not file.is_file():
        raise InputError(f"there is no file {file}")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        # Compiled afresh, so that an edit is seen at once in a notebook.
        exec(compile(file.read_bytes(), str(file), "exec"), vars(module))
    except Exception as error:
        raise InputError(f"{file} does not load: {describe_failure(error, str(file))}") from None
    policy = getattr(module, class_name, None)
    if not (isinstance(policy, type) and issubclass(policy, Policy)):
        found = [
            n for n, c in vars(module).items() if isinstance(c, type) and issubclass(c, Policy) and c is not Policy
        ]
        raise InputError(
            f'{file} has no subclass of vodring.policies.Policy named "{class_name}"; {suggest(class_name, found)}'
        )
    if policy.on_view is Policy.on_view and policy.on_request is Policy.on_request:
        raise InputError(f"{file}: {class_name} needs an on_view method, or on_request")
    return policy


def describe_failure(error: Exception, file: str) -> str:
    """The error, with the last line of `file` that it passed through."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    return f"{type(error).__name__}: {error}" + (f" ({Path(file).name}, line {lines[-1]})" if lines else "")


def choose_policy(
    scenario: Scenario, name: str | None = None, key: str = "caching.policy"
) -> tuple[type[Policy], Options]:
    """The policy `name`, by default the scenario's, and its options. Every built-in's table is checked, used or not.

    A user's own policy takes its options from the table named after its class.
    """
    name, tables = name or scenario.caching.policy, scenario.caching.options
    try:
        policy = find_policy(name)
    except InputError as error:
        raise InputError(f"{scenario.source}: {key}: {error}") from None
    own = name.rpartition(":")[2]
    for other, table in tables.items():
        if other in BUILT_IN:
            validate(find_policy(other).Options, table, scenario.source, f"caching.{other}")
        elif other != own and not other[:1].isupper():
            raise InputError(f"{scenario.source}: caching.{other}: no such policy; {suggest(other, BUILT_IN)}")
    return policy, validate(policy.Options, tables.get(own, {}), scenario.source, f"caching.{own}")
