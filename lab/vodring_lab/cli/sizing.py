"""`size`: how much cache a target offload needs."""

import itertools
import signal
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vodring.errors import InputError
from vodring_lab.cli import common
from vodring_lab.cli.common import AsJson, ScenarioName, Settings

if TYPE_CHECKING:
    from vodring.scenario import Scenario


def size(
    scenario: ScenarioName = "demo",
    offload: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE", help="The origin offload to reach, like 80%. Optional if the scenario has [costs]."
        ),
    ] = None,
    policy: Annotated[
        list[str] | None, typer.Option(metavar="A,B,C", help="Find a size for each of these policies.")
    ] = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B,C", help="Find a size for each value of a key. Repeatable.")
    ] = None,
    settings: Settings = None,
    estimate: Annotated[bool, typer.Option("--estimate", help="Only estimate, and make no runs.")] = False,
    quick: Annotated[
        bool | None,
        typer.Option(
            "--quick/--exact", help="The kind of run.  [default: quick for a large workload]", show_default=False
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, max=100, metavar="N", help="Runs at each size.")] = 1,
    jobs: common.Jobs = None,
    cluster: common.Cluster = None,
    out: common.StudyFolder = None,
    as_json: AsJson = False,
) -> None:
    """Find the least cache on each proxy that reaches an origin offload, or the cheapest."""
    from vodring_lab import sizing
    from vodring_lab.built_in import is_trace, load_scenario
    from vodring_lab.studies.batch.keys import digest
    from vodring_lab.studies.compare.plan import parse_varied
    from vodring_lab.studies.size import answer

    options = [*([f"caching.policy={','.join(policy)}"] if policy else ()), *(vary or ())]
    varied = parse_varied(options) if options else {}
    variants = [
        (
            dict(zip(varied, labels, strict=True)),
            {key: varied[key][label] for key, label in zip(varied, labels, strict=True)},
        )
        for labels in itertools.islice(itertools.product(*varied.values()), 1000)
    ]
    if any(key.startswith("workload.trace") for key in varied):
        raise InputError("--vary workload.trace: size one log at a time")
    name, overrides = Path(scenario).stem, common.read_overrides(settings)
    folder = out or Path("results", f"{name}-size-{digest([scenario, overrides, varied, offload])[:8]}")

    def say(text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def load(values: Mapping[str, Any]) -> "Scenario":
        return load_scenario(scenario, overrides | dict(values))

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with redirect_stdout(sys.stderr):  # a policy's file may print as it loads
            loaded = common.open_scenario(scenario, settings)
            if is_trace(scenario) and not varied and not common.describes_caches(settings):
                say(f"Sizing one proxy under {loaded.caching.policy}. For other policies, add --policy lru,s3-fifo.")
            sizings = sizing.plan_all(loaded, variants, offload, quick, (lambda text: None) if estimate else say, load)
            if not estimate:
                sizing.confirm_all(sizings, folder, seeds, jobs, cluster, say)
    except KeyboardInterrupt:
        say(f"Stopped. The finished runs are kept in {folder}; run the same command to resume.")
        raise typer.Exit(common.INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, before)
    sizing.save(sizings, name, folder)
    answers = list(map(answer.to_answer, sizings))
    if as_json:
        common.print_json(answers if len(answers) > 1 else answers[0])
        return
    for warning in dict.fromkeys(text for one in answers for text in one["warnings"]):
        print(f"Warning: {warning}")
    print("\n".join(one["summary"] for one in answers))
    print(f"The chart is in {folder / 'report.html'}")
