"""A folder that `docker compose up` runs. It keeps to what Compose 1.29 and Compose 2 both read."""

import os
import stat
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from vodring.errors import InputError
from vodring.model.topology import ORIGIN
from vodring.version import __version__
from vodring_lab.export import monitoring
from vodring_lab.export.assets import assets_under, image_context
from vodring_lab.export.deployment import (
    ADDRESSES,
    LOADGEN,
    ORIGIN_HEADERS,
    PUBLIC_PORT,
    RESULTS_FOLDER,
    SCENARIO_FOLDER,
    Deployment,
)
from vodring_lab.export.folder import Files, fingerprint
from vodring_lab.export.formats import Inline, to_yaml

Service = dict[str, Any]

_VIDEOS = "/videos"
_HOST = "host.docker.internal"
_RESULTS = f"results:{RESULTS_FOLDER}"
_MONITORING_PORTS = (monitoring.GRAFANA_PORT, monitoring.PROMETHEUS_PORT)
_HEADER = """\
# Written by `vodring export compose`: {about}.
#
#   docker compose up --detach                start the network; Grafana is on http://localhost:3000
#   docker compose run --rm loadgen           play the viewers; Ctrl-C keeps the results so far
#   docker compose cp origin:/data/results .  fetch the results
#   docker compose exec origin vodring fault tracker-1 --for 30s    break a node; also `heal` and `change`
#
# The image is built once. After editing vodring's code, run docker compose up --build.
# VODRING_SET="caching.policy=lru" docker compose up changes a key of the scenario.

"""
# Importing urllib would take several times as long, for every node, every few seconds.
_ASK_HEALTH = (
    f'import socket; s = socket.create_connection(("127.0.0.1", {PUBLIC_PORT})); '
    r's.sendall(b"GET /healthz HTTP/1.0\r\n\r\n"); assert b" 200" in s.recv(12)'
)
_CONFINED = {"cap_drop": Inline(["ALL"]), "security_opt": Inline(["no-new-privileges:true"])}


def compose_files(deployment: Deployment, port: int) -> Files:
    """The nodes' published ports count up from `port`; 0 leaves the choice to Docker."""
    if port + len(deployment.nodes) > 65536:
        raise InputError(f"--port {port}: {len(deployment.nodes)} ports from there do not fit below 65536")
    scenario = deployment.scenario_files(_elsewhere(deployment))
    prometheus = monitoring.prometheus_files(deployment.setup.topology)
    free = (number for number in range(port, 65538) if number not in _MONITORING_PORTS)
    services = {node: _node(deployment, node, port and next(free), scenario) for node in deployment.nodes}
    services |= {LOADGEN: _loadgen(deployment)} if deployment.audience else {}
    services |= {"prometheus": _prometheus(prometheus), "grafana": _grafana()}
    shared = {
        "x-vodring": _shared(deployment),
        "x-node": {"<<": "*vodring", "healthcheck": _health("python", "-IS", "-c", _ASK_HEALTH)},
    }
    text = to_yaml(shared | {"services": services, "volumes": {"results": {}, "prometheus": {}}})
    return {
        "docker-compose.yml": _HEADER.format(about=deployment.describe()) + _with_anchors(text),
        **{f"scenario/{name}": content for name, content in scenario.items()},
        **{f"grafana/prometheus/{name}": content for name, content in prometheus.items()},
        **{name: file for folder in monitoring.GRAFANA_FOLDERS for name, file in assets_under(folder).items()},
        **image_context(deployment.reads_parquet),
    }


def _elsewhere(deployment: Deployment) -> dict[str, str]:
    catalog = deployment.scenario.catalog
    if catalog.origin and deployment.origin_is_here:
        url = urlsplit(catalog.origin)
        return {"catalog.origin": url._replace(netloc=f"{_HOST}:{url.port}" if url.port else _HOST).geturl()}
    return {"catalog.directory": _VIDEOS} if catalog.directory else {}


def compose_warnings(deployment: Deployment) -> list[str]:
    if deployment.origin_is_here:
        return [
            f"catalog.origin is on this machine, so the containers ask for it at {_HOST}. On Linux, that server must "
            "listen on Docker's bridge address too, and not only on 127.0.0.1."
        ]
    directory = deployment.scenario.catalog.directory
    if directory is None or _owner():
        return []
    files = [directory / video.id for video in deployment.setup.catalog]
    needs = {file.parent: stat.S_IROTH | stat.S_IXOTH for file in files} | dict.fromkeys(files, stat.S_IROTH)
    closed = [path for path, bits in needs.items() if path.stat().st_mode & bits != bits]
    return [
        f"The containers do not run as root, and cannot read {path}; run chmod -R a+rX {directory}"
        for path in closed[:1]
    ]


def _with_anchors(text: str) -> str:
    """PyYAML can name no anchor and write no merge, so they are put in afterwards."""
    for name in ("vodring", "node"):
        text = text.replace(f"x-{name}:\n", f"x-{name}: &{name}\n", 1).replace(f"'<<': '*{name}'", f"<<: *{name}")
    return text


def _shared(deployment: Deployment) -> Service:
    """The image is built only when it is missing, so its name says what is in it.

    Building at every `up` would give it a new digest on some engines, and Compose would then replace every node.
    """
    return {
        "image": f"${{VODRING_IMAGE:-vodring:local-{__version__}{'-parquet' * deployment.reads_parquet}}}",
        "pull_policy": "never",
        "environment": _environment(),
        "init": True,
        **_CONFINED,
    }


def _environment(*settings: str) -> dict[str, str]:
    return {"VODRING_ADDRESSES": ADDRESSES, "VODRING_SET": " ".join([*settings, "${VODRING_SET:-}"])}


def _health(*command: str) -> dict[str, Any]:
    return {"test": Inline(["CMD", *command]), "interval": "5s", "timeout": "4s", "retries": 3, "start_period": "2m"}


def _published(service: str, outside: int, inside: int) -> Inline:
    return Inline([f"127.0.0.1:${{{service.upper().replace('-', '_')}_PORT:-{outside}}}:{inside}"])


def _owner() -> str | None:
    """Whoever exports can read their own videos, which the image's user may not."""
    return f"{os.getuid()}:{os.getgid()}" if hasattr(os, "getuid") and os.getuid() else None


def _mounts(deployment: Deployment, service: str) -> Service:
    """The origin has the results too, since `docker compose cp` needs a container that is still there."""
    volumes: list[Any] = [] if deployment.built_in else [f"./scenario:{SCENARIO_FOLDER}:ro"]
    directory: Path | None = deployment.scenario.catalog.directory
    if service not in (ORIGIN, LOADGEN):
        return {"volumes": volumes} if volumes else {}
    volumes.append(_RESULTS if service == LOADGEN else f"{_RESULTS}:ro")
    if directory is None:
        return {"volumes": volumes}
    source = str(directory.resolve()).replace("$", "$$")
    volumes.append({"type": "bind", "source": source, "target": _VIDEOS, "read_only": True})
    return {"volumes": volumes} | ({"user": _owner()} if _owner() else {})


def _node(deployment: Deployment, node: str, port: int, scenario: Files) -> Service:
    """No depends_on, since nodes start in any order; no restart, so that a killed node stays down to be watched."""
    service: Service = {"<<": "*node"}
    if node == ORIGIN:  # Compose fails when several services build one image at once
        service |= {"build": {"context": ".", "args": Inline(["PYTHON_IMAGE"])}}
    if node == ORIGIN and deployment.scenario.catalog.origin:
        service["environment"] = _environment() | {ORIGIN_HEADERS: f"${{{ORIGIN_HEADERS}:-}}"}
        service |= {"extra_hosts": Inline([f"{_HOST}:host-gateway"])} if deployment.origin_is_here else {}
    service |= {"command": Inline(deployment.serve_command(node)), "ports": _published(node, port, PUBLIC_PORT)}
    return (
        service | _mounts(deployment, node) | ({"labels": {"vodring.files": fingerprint(scenario)}} if scenario else {})
    )


def _loadgen(deployment: Deployment) -> Service:
    """It waits for the nodes itself. With depends_on, a `run` without the `up`'s VODRING_SET would recreate them."""
    return {
        "<<": "*vodring",
        "profiles": Inline(["load"]),
        "hostname": LOADGEN,  # Prometheus looks for this name, which `run` would not give the container otherwise
        "entrypoint": Inline(deployment.load_command(wait=60)),
        "environment": _environment(*deployment.load_settings),
        **_mounts(deployment, LOADGEN),
    }


def _prometheus(files: Files) -> Service:
    port = monitoring.PROMETHEUS_PORT
    return {
        "image": f"${{PROMETHEUS_IMAGE:-{monitoring.PROMETHEUS_IMAGE}}}",
        "command": monitoring.PROMETHEUS_ARGUMENTS,
        "ports": _published("prometheus", port, port),
        "volumes": [f"./grafana/prometheus:{monitoring.PROMETHEUS_FOLDER}:ro", "prometheus:/prometheus"],
        "labels": {"vodring.files": fingerprint(files)},
        "healthcheck": _health("wget", "-q", "-O", "/dev/null", f"http://127.0.0.1:{port}/-/ready"),
        **_CONFINED,
    }


def _grafana() -> Service:
    port = monitoring.GRAFANA_PORT
    return {
        "image": f"${{GRAFANA_IMAGE:-{monitoring.GRAFANA_IMAGE}}}",
        "environment": monitoring.GRAFANA_ENVIRONMENT,
        "ports": _published("grafana", port, port),
        "volumes": [f"./{outside}:{inside}:ro" for outside, inside in monitoring.GRAFANA_FOLDERS.items()],
        "healthcheck": _health("wget", "-q", "-O", "/dev/null", f"http://127.0.0.1:{port}/api/health"),
        **_CONFINED,
    }
