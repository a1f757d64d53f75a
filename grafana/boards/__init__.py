"""The dashboards, as code. `python -m grafana.boards` writes their JSON into grafana/dashboards/."""

import json
import warnings
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

FOLDER = Path(__file__).parents[1] / "dashboards"


def render() -> dict[str, str]:
    """Each file's text, by its name."""
    with warnings.catch_warnings():
        # The SDK prefers the next schema, which only the newest Grafanas read.
        warnings.filterwarnings("ignore", "Prefer using dashboardv2", DeprecationWarning)
        from grafana.boards import caches, network, overview, sites, viewers

        boards = {
            module.__name__.rpartition(".")[2]: module.build() for module in (overview, viewers, caches, sites, network)
        }
    return {
        f"{name}.json": json.dumps(board, cls=JSONEncoder, indent=1, sort_keys=True) + "\n"
        for name, board in boards.items()
    }
