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
    """Validate a scenario or a log, and say what would be run. --json prints it with every default filled in."""
    from vodring_lab.built_in import is_trace
    from vodring_lab.cli.describing import describe
    from vodring_lab.experiment import prepare
    from vodring_lab.results.checks import inputs
    from vodring_lab.runs.live.launcher import process_count
    from vodring_lab.runs.live.memory import check_memory

    experiment = prepare(common.open_scenario(scenario, settings))
    chosen, setup, trace = experiment.scenario, experiment.setup, experiment.audience.trace
    if as_json:
        common.print_json(chosen.to_dict() | ({"trace": trace} if is_trace(scenario) else {}))
        return
    nodes, warnings = setup.topology.nodes, experiment.warnings
    if trace:
        facts: Any = {"trace": trace, "scenario": chosen.to_dict()}
        warnings[:0] = (text for found in (inputs.cut_short, inputs.drawn, inputs.guessed) for text in found(facts))
    try:
        check_memory(setup, nodes, process_count(len(nodes)))
    except InputError as error:
        warnings.append(str(error).removeprefix(f"{chosen.source}: ").replace("live,", "Live,", 1) + ".")
    print(f"{chosen.source} is valid.", *describe(experiment), sep="\n")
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
