"""`init`, `check`, `policies` and `scenarios`: the commands that run nothing."""

from pathlib import Path
from typing import Annotated, Any

import typer

from vodring.errors import InputError
from vodring_lab.cli import common
from vodring_lab.cli.common import AsJson, ScenarioName, Settings


def init(
    file: Annotated[Path, typer.Argument(help="The file to write; - for standard output.")] = Path("scenario.toml"),
    start: Annotated[
        str | None, typer.Option("--from", metavar="NAME", help="Start from this built-in scenario.")
    ] = None,
) -> None:
    """Write a commented scenario to edit."""
    from vodring.scenario.section import suggest
    from vodring_lab.built_in import FOLDER, built_in_scenarios

    if start is not None and start not in built_in_scenarios():
        raise InputError(f"--from {start}: no such built-in scenario; {suggest(start, built_in_scenarios())}")
    text = (FOLDER / f"{start}.toml" if start else FOLDER.parent / "template.toml").read_text(encoding="utf-8")
    if str(file) == "-":
        print(text, end="")
        return
    try:
        with file.open("x", encoding="utf-8") as new:
            new.write(text)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror.lower() if error.strerror else error}; give another name") from None
    print(f"Wrote {file}. Edit it, then: vodring run {file} --virtual")


def check(scenario: ScenarioName = "demo", settings: Settings = None, as_json: AsJson = False) -> None:
    """Validate a scenario, and say what it would run. --json prints it with every default filled in."""
    from vodring.scenario.units import about_duration, about_size
    from vodring_lab.experiment import prepare
    from vodring_lab.runs.live.launcher import process_count
    from vodring_lab.runs.live.memory import check_memory

    experiment = prepare(common.open_scenario(scenario, settings))
    chosen, setup, audience = experiment.scenario, experiment.setup, experiment.audience
    if as_json:
        common.print_json(chosen.to_dict())
        return
    nodes, warnings = setup.topology.nodes, experiment.warnings
    try:
        check_memory(setup, nodes, process_count(len(nodes)))
    except InputError as error:
        warnings.append(str(error).removeprefix(f"{chosen.source}: ").replace("live,", "Live,", 1) + ".")
    print(f"{chosen.source} is valid.")
    print(f"  videos   {len(setup.catalog):,}, {about_size(setup.catalog.total_bytes)} in all")
    print(
        f"  network  {len(nodes)} nodes; each proxy caches {about_size(setup.groups[0].proxy_capacity)}, "
        f"each tracker {about_size(setup.groups[0].tracker_capacity)}"
    )
    print(f"  caching  {chosen.caching.policy}, with sharing {setup.groups[0].sharing_name}")
    print(
        f"  viewers  {audience.total:,} in {about_duration(audience.duration)}; "
        f"live, they arrive in {about_duration(audience.duration / chosen.live.speedup)}"
    )
    print(f"  cost     about {experiment.requests:,.0f} requests; virtual time does a few thousand a second")
    if experiment.requests > 20 * audience.total:
        print("           a longer workload.buffer makes fewer")
    for warning in warnings:
        print(f"Warning: {warning}")


def policies(as_json: AsJson = False) -> None:
    """List the built-in policies, with their sharing strategies and options."""
    from vodring.policies.registry import BUILT_IN, find_policy

    rows: list[dict[str, Any]] = [
        {
            "name": name,
            "about": (policy.__doc__ or "").strip().partition("\n")[0],
            "sharing": policy.sharing,
            "options": policy.Options().model_dump(mode="json", exclude_none=True),
        }
        for name, policy in ((name, find_policy(name)) for name in BUILT_IN)
    ]
    if as_json:
        common.print_json(rows)
        return
    for row in rows:
        options = "".join(f", {key} = {value}" for key, value in row["options"].items())
        print(f"{row['name']:<15} {row['about']}\n{'':<17} sharing = {row['sharing']}{options}")


def scenarios(as_json: AsJson = False) -> None:
    """List the built-in scenarios."""
    from vodring_lab.built_in import built_in_scenarios

    found = built_in_scenarios()
    if as_json:
        common.print_json([{"name": name, "about": about} for name, about in found.items()])
        return
    for name, about in found.items():
        print(f"{name:<{max(map(len, found))}}  {about}")
