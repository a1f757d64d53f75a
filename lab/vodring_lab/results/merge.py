"""Joins the results of generators that each played a share of one workload."""

import copy
import shutil
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from vodring.errors import InputError
from vodring.scenario.paths import named_paths
from vodring.scenario.section import dotted
from vodring_lab.results.files import Result, read_result
from vodring_lab.results.findings import judged, notes
from vodring_lab.results.folder import make_folder, set_aside
from vodring_lab.results.network import origin_figures
from vodring_lab.results.sites import site_names
from vodring_loadgen.tally import Tally


def merge_folders(sources: Sequence[Path], out: Path) -> Result:
    """Writes views.csv to `out`, and returns the result for the caller to save."""
    folders = [source.parent if source.is_file() else source for source in sources]
    if any(folder.resolve() == out.resolve() for folder in folders):
        raise InputError(f"{out}: this is one of the shards, and would be overwritten; choose another with --out")
    results = [read_result(source) for source in sources]
    try:
        _check(results, folders)
        merged = merge_results(results)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        names = ", ".join(map(str, folders))
        raise InputError(f"{names}: a result.json is not as `vodring load` wrote it ({error!r})") from None
    make_folder(out)
    in_order = sorted(zip(results, folders, strict=True), key=lambda pair: pair[0]["shard"])
    _join_views([folder / "views.csv" for _, folder in in_order], out)
    return merged


def _check(results: list[Result], folders: list[Path]) -> None:
    seen: dict[int, Path] = {}
    for result, folder in zip(results, folders, strict=True):
        if "shard" not in result:
            raise InputError(f"{folder}: this is a whole run; merge takes the folders of `vodring load --shard I/N`")
        ours, theirs = _identity(result), _identity(results[0])
        for key in ours | theirs:
            if ours.get(key) != theirs.get(key):
                raise InputError(
                    f"{folder}: {key} is {ours.get(key, 'not set')}, but {theirs.get(key, 'not set')} in {folders[0]}; "
                    "play every shard with the same scenario, settings and vodring"
                )
        number, count = result["shard"]
        if number in seen:
            raise InputError(f"{folder}: shard {number}/{count} is already given by {seen[number]}; leave one out")
        seen[number] = folder
    if missing := [f"{number}/{count}" for number in range(1, count + 1) if number not in seen]:
        listed = ", ".join(missing[:10]) + ", ..." * (len(missing) > 10)
        raise InputError(f"missing shard {listed}; give the folders of all {count}, as each played different views")


def _identity(result: Result) -> dict[str, Any]:
    """What all the shards of one run have in common. Each machine may keep the files in its own place."""
    scenario = copy.deepcopy(result["scenario"])
    for named in named_paths(scenario):
        named.move_to(PurePosixPath(named.path).name)
    return (
        {"the number of shards": result["shard"][1], "vodring's version": result["version"]}
        | dotted(scenario)
        | {"the target": "another server" if "targets" in result else "a vodring network"}
        | {"the timeline's step": result["timeline"]["step"]}
    )


def merge_results(results: Sequence[Result]) -> Result:
    """The viewers' figures add up. Every shard read the same nodes and links, so those come from the longest look."""
    shards = sorted(results, key=lambda result: result["shard"])
    longest = max(shards, key=lambda result: (len(result["nodes"]), result["measured_seconds"]))
    tally = Tally(longest["timeline"]["step"])
    for shard in shards:
        tally.absorb(shard)
    views, origin_bytes = tally.to_dict(), _origin_bytes(shards)
    merged = {key: value for key, value in longest.items() if key != "cost"} | views
    merged |= {
        "shards": merged.pop("shard")[1],
        "complete": all(shard["complete"] for shard in shards),
        "origin_bytes": origin_bytes,
        "by_site": {
            name: views["by_site"][name] | _site_origin_bytes(shards, name)
            for name in site_names(longest)
            if name in views["by_site"]
        },
        "placement_bytes": None if origin_bytes is None else max(shard["placement_bytes"] or 0 for shard in shards),
        "warnings": _notes(shards),
        "findings": [],
        "error": next((shard["error"] for shard in shards if shard["error"]), None),
    }
    if not merged["complete"]:
        merged = {key: value for key, value in merged.items() if key not in ("best_fixed_placement", "offline_bound")}
    if "targets" in merged:
        merged["targets"] = list(dict.fromkeys(target for shard in shards for target in shard["targets"]))
    if machines := [shard["machine"] for shard in shards if "machine" in shard]:
        merged["machine"] = _worst(machines)
    return judged(merged | origin_figures(merged))


def _worst(measures: list[dict[str, Any]]) -> dict[str, Any]:
    """The highest of each measure of lateness."""
    values = {key: [one[key] for one in measures if key in one] for one in measures for key in one}
    return {key: _worst(some) if isinstance(some[0], dict) else max(some) for key, some in values.items()}


def _origin_bytes(shards: list[Result]) -> int | None:
    known: list[int] = [shard["origin_bytes"] for shard in shards if shard["origin_bytes"] is not None]
    if "targets" in shards[0]:  # behind another server, each shard counted all that the origin sent
        return max(known, default=None)
    return _added_up(shards)


def _site_origin_bytes(shards: list[Result], name: str) -> dict[str, int | None]:
    parts = [shard["by_site"][name] for shard in shards if name in shard["by_site"]]
    total = _added_up(parts)
    return {"origin_bytes": total, "placement_bytes": total and max(map(_placed, parts))}


def _added_up(parts: list[Result]) -> int | None:
    """Each part's origin bytes include all that were fetched ahead."""
    if any(part["origin_bytes"] is None for part in parts):
        return None
    placed = list(map(_placed, parts))
    return int(sum(part["origin_bytes"] for part in parts)) - sum(placed) + max(placed)


def _placed(part: Result) -> int:
    return part.get("placement_bytes") or 0


def _notes(shards: list[Result]) -> list[str]:
    """The findings are made afresh from the merged figures. What else the shards said is kept."""
    said = {shard["shard"][0]: notes(shard) for shard in shards}
    common = [note for note in notes(shards[0]) if all(note in own for own in said.values())]
    return common + [f"Shard {number}: {note}" for number, own in said.items() for note in own if note not in common]


def _join_views(files: list[Path], folder: Path) -> None:
    """Shard after shard, under one header."""
    joined = folder / "views.csv"
    partial = joined.with_name(f".{joined.name}.partial")
    try:
        with partial.open("wb") as out:
            for file in files:
                with file.open("rb") as rows:
                    header = rows.readline()
                    out.write(b"" if out.tell() else header)
                    shutil.copyfileobj(rows, out)
        set_aside(folder)
        partial.replace(joined)
    except OSError as error:
        partial.unlink(missing_ok=True)
        fix = "copy each shard's whole folder" if isinstance(error, FileNotFoundError) else "mend that and merge again"
        raise InputError(f"{error.filename or joined}: {error.strerror}; {fix}") from None
