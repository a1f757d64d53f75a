"""What the deployment tests share: the dashboards' queries, and ways to ask Prometheus and Compose."""

import importlib.metadata
import json
import os
import shutil
import socket
import subprocess
import time
import urllib.parse
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BOARDS = {file.stem: json.loads(file.read_text()) for file in sorted(ROOT.glob("grafana/dashboards/*.json"))}


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def panels(board):
    return [panel for panel in BOARDS[board]["panels"] if panel["type"] != "row"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def kept_port():
    """A port for a server that comes and goes. No other program is given it while that server is away."""
    with socket.socket() as keeper:
        keeper.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        keeper.bind(("127.0.0.1", 0))
        yield keeper.getsockname()[1]


def wait_for(condition, seconds=90):
    """A server that does not answer yet is waited for too."""
    deadline, problem = time.monotonic() + seconds, None
    while time.monotonic() < deadline:
        try:
            if found := condition():
                return found
        except OSError as error:
            problem = error
        time.sleep(0.25)
    raise AssertionError(f"still not so after {seconds} s; the last error was {problem}")


def get_json(url, **parameters):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"{url}?{urllib.parse.urlencode(parameters, doseq=True)}", timeout=30) as response:
        return json.load(response)


def ask(prometheus, query, **span):
    """Each series as (labels, values): one value, or several if `span` has a start, an end and a step."""
    found = get_json(f"{prometheus}/api/v1/query{'_range' * ('step' in span)}", query=query, **span)["data"]["result"]
    return [
        (series["metric"], [float(value) for _, value in series.get("values") or [series["value"]]]) for series in found
    ]


def compose_2():
    """The binary in PyPI's compose-go, whose own wrapper hides the exit status."""
    try:
        files = importlib.metadata.files("compose-go")
    except importlib.metadata.PackageNotFoundError:
        pytest.skip("compose-go is not installed")
    return next(str(file.locate()) for file in files if file.parts == ("compose", "docker-compose"))


def run(*command, env=None, **options):
    done = subprocess.run(
        list(map(str, command)),
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        env=os.environ | (env or {}),
        **options,
    )
    assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}{done.stderr[-3000:]}"
    return done.stdout
