"""The `vodring` command. Command modules import what they need when they run, so that --help is quick."""

import sys
from typing import Annotated

import typer

from vodring.errors import InputError, RunError
from vodring.version import __version__
from vodring_lab.cli import comparing, exporting, inspecting, merging, reproducing, running, serving, sizing, steering

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"vodring {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A video-on-demand cache network on your own machine, live or in virtual time. Start with `vodring run`."""


for command in (
    running.run,
    serving.up,
    running.load,
    serving.serve,
    steering.fault,
    steering.heal,
    steering.change,
    comparing.compare,
    sizing.size,
    merging.merge,
    merging.report,
    reproducing.reproduce,
    inspecting.init,
    inspecting.check,
    inspecting.policies,
    inspecting.scenarios,
):
    app.command()(command)
app.add_typer(exporting.export, name="export")


def main() -> None:
    try:
        app(prog_name="vodring")
    except (InputError, RunError) as error:
        print(f"vodring: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
