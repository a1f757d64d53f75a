"""`export compose` and `export kubernetes`."""

import re
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vodring.errors import InputError
from vodring_lab.cli import common
from vodring_lab.cli.common import ScenarioName, Settings

if TYPE_CHECKING:
    from vodring_lab.export.deployment import Deployment

export = typer.Typer(help="Write a scenario as a deployment, for Compose or Kubernetes.", no_args_is_help=True)

_MINUTES_TO_WATCH = 15
_MINUTES_OF_STORY = 5

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files there that are not an earlier export's.")]
Minutes = Annotated[
    float | None,
    typer.Option(
        help=f"Real minutes of load.  [default: at least {_MINUTES_TO_WATCH} for a built-in, else as written]"
    ),
]


@export.command()
def compose(
    out: Out,
    scenario: ScenarioName = "demo",
    settings: Settings = None,
    minutes: Minutes = None,
    port: Annotated[int, typer.Option(min=0, help="The nodes' ports count up from here; 0 picks free ones.")] = 8000,
    force: Force = False,
) -> None:
    """Write a folder that `docker compose up` runs, with Prometheus and Grafana."""
    from vodring_lab.export.compose import compose_files, compose_warnings
    from vodring_lab.export.folder import write_export

    deployment = _deployment(scenario, settings, minutes, by_name=True)
    write_export(compose_files(deployment, port), out, force)
    steps = [f"cd {shlex.quote(str(out))}", "docker compose up --detach"]
    steps += ["docker compose run --rm loadgen"] if deployment.audience else []
    _announce(deployment, out, steps, compose_warnings(deployment))


@export.command()
def kubernetes(
    out: Out,
    scenario: ScenarioName = "demo",
    settings: Settings = None,
    minutes: Minutes = None,
    image: Annotated[
        str | None, typer.Option(metavar="NAME", help="The name that the cluster pulls.  [default: vodring:local]")
    ] = None,
    shards: Annotated[int, typer.Option(min=1, max=10_000, help="Split the load among this many pods.")] = 1,
    claim: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="A PersistentVolumeClaim that has the trace and the videos' folder at its top."
        ),
    ] = None,
    results_claim: Annotated[
        str | None, typer.Option(metavar="NAME", help="A PersistentVolumeClaim for the load generator's folders.")
    ] = None,
    force: Force = False,
) -> None:
    """Write manifests for `kubectl apply`, with Prometheus and Grafana."""
    from vodring_lab.export.deployment import IMAGE
    from vodring_lab.export.folder import write_export
    from vodring_lab.export.kubernetes import START_MAP, Cluster, kubernetes_files

    for option, name in (("--claim", claim), ("--results-claim", results_claim)):
        if name is not None and not re.fullmatch(r"[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?", name):
            raise InputError(f"{option} {name}: a claim's name has only small letters, digits, - and .")
    deployment = _deployment(scenario, settings, minutes, by_name=False)
    cluster = Cluster(image or IMAGE, shards, claim, results_claim)
    write_export(kubernetes_files(deployment, cluster), out, force)
    folder = shlex.quote(str(out))
    steps = [
        f"docker build --tag {shlex.quote(cluster.image)} {folder}/image  # then push it, or load it into the cluster",
        f"kubectl apply --server-side -f {folder}",
    ]
    if shards > 1:
        steps.append(f"kubectl create configmap {START_MAP} --from-literal=at=$(($(date +%s) + 60))  # starts the load")
    steps.append("kubectl port-forward service/grafana 3000")
    _announce(deployment, out, steps, [])


def _deployment(name: str, settings: list[str] | None, minutes: float | None, by_name: bool) -> "Deployment":
    """`by_name` lets the containers use the image's own copy of an unchanged built-in."""
    from vodring.model.catalog import Catalog
    from vodring.nodes.setup import Setup
    from vodring_lab.built_in import built_in_scenarios, load_scenario
    from vodring_lab.experiment import prepare
    from vodring_lab.export.deployment import STORY, Deployment

    overrides = common.read_overrides(settings)
    chosen = load_scenario(name, overrides)
    if chosen.catalog.origin and not chosen.catalog.paths and not chosen.workload.trace:
        return Deployment(Setup(chosen, Catalog()), None, None, minutes)
    experiment = prepare(chosen)
    for warning in experiment.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    built_in = name in built_in_scenarios() and not Path(name).is_file()
    length_given = minutes is not None or "workload.views" in overrides or chosen.workload.trace
    if built_in and not length_given and experiment.audience.duration / chosen.live.speedup < _MINUTES_TO_WATCH * 60:
        minutes = _MINUTES_TO_WATCH
    # The story's times are the demo's own, so it is left out when they, or the load's length, may not fit.
    retimed = overrides.keys() & {*STORY, "live.speedup", "workload.warmup", "workload.rate", "catalog.videos"}
    story = built_in and name == "demo" and (minutes or 0) >= _MINUTES_OF_STORY and not retimed
    in_image = name if by_name and built_in and not overrides else None
    return Deployment(experiment.setup, experiment.audience, in_image, minutes, story)


def _announce(deployment: "Deployment", out: Path, steps: list[str], warnings: list[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"Wrote {out}: {deployment.describe()}. Next:", *steps, sep="\n  ")
    print("Grafana is then on http://localhost:3000")
