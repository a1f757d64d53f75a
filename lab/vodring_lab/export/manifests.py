"""Kubernetes objects in the few shapes that an export needs. A workload, its pods and its Service share a name."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vodring_lab.export.scenario_files import is_plain

Manifest = dict[str, Any]

PART_OF = {"app.kubernetes.io/part-of": "vodring"}
COMPONENT = "app.kubernetes.io/component"
CONFINED = {"securityContext": {"allowPrivilegeEscalation": False, "capabilities": {"drop": ["ALL"]}}}
_NAME = "app.kubernetes.io/name"


def named(name: str) -> dict[str, str]:
    return {**PART_OF, _NAME: name}


def manifest(version: str, kind: str, name: str, **body: Any) -> Manifest:
    return {"apiVersion": version, "kind": kind, "metadata": {"name": name, "labels": named(name)}, **body}


def config_map(name: str, files: Mapping[str, str | Path]) -> Manifest:
    tables: dict[str, dict[str, str]] = {}
    for key, content in zip(_keys(files), files.values(), strict=True):
        raw = content.encode() if isinstance(content, str) else content.read_bytes()
        text = raw.decode(errors="replace")
        if text.encode() == raw and text.replace("\n", "").isprintable():
            tables.setdefault("data", {})[key] = text
        else:
            tables.setdefault("binaryData", {})[key] = base64.b64encode(raw).decode()
    return manifest("v1", "ConfigMap", name, **tables)


def _keys(files: Mapping[str, object]) -> list[str]:
    """A file whose path cannot be a key gets a number, which the volume turns back into the path."""
    return [path if is_plain(path) else f".file-{number}" for number, path in enumerate(files)]


def service(name: str, ports: Mapping[str, int], **spec: Any) -> Manifest:
    listed = [{"name": purpose, "port": port, "targetPort": port} for purpose, port in ports.items()]
    return manifest("v1", "Service", name, spec={"selector": named(name), "ports": listed, **spec})


def deployment(name: str, template: Manifest) -> Manifest:
    """One pod, and never two: each has state of its own."""
    spec = {"replicas": 1, "strategy": {"type": "Recreate"}, "selector": {"matchLabels": named(name)}}
    return manifest("apps/v1", "Deployment", name, spec=spec | {"template": template})


def pod(
    name: str, component: str, container: Manifest, user: int, mounts: Mapping[str, Manifest], mark: str, **spec: Any
) -> Manifest:
    """`mounts` gives the volume's source for each path. A new `mark` replaces the pod."""
    volumes = {path: path.strip("/").replace("/", "-") for path in mounts}
    mounted = [{"name": volume, "mountPath": path} for path, volume in volumes.items()]
    identity = {"runAsNonRoot": True, "runAsUser": user, "runAsGroup": user, "fsGroup": user}
    return {
        "metadata": {"labels": named(name) | {COMPONENT: component}, "annotations": {"vodring/files": mark}},
        "spec": {
            "automountServiceAccountToken": False,
            "enableServiceLinks": False,
            "securityContext": identity | {"seccompProfile": {"type": "RuntimeDefault"}},
            "containers": [{"name": component, **container, **CONFINED, "volumeMounts": mounted}],
            "volumes": [{"name": volumes[path], **source} for path, source in mounts.items()],
            **spec,
        },
    }


def from_config_map(name: str, files: Mapping[str, object] | None = None) -> Manifest:
    if not files or _keys(files) == list(files):
        return {"configMap": {"name": name}}
    items = [{"key": key, "path": path} for key, path in zip(_keys(files), files, strict=True)]
    return {"configMap": {"name": name, "items": items}}


def environment(variables: Mapping[str, str]) -> list[Manifest]:
    return [{"name": name, "value": value} for name, value in variables.items()]


def listening(ports: Mapping[str, int], path: str) -> Manifest:
    """A container's ports, and probes that ask the first of them for `path`."""
    ask = {"httpGet": {"path": path, "port": next(iter(ports))}, "timeoutSeconds": 5}
    return {
        "ports": [{"name": purpose, "containerPort": port} for purpose, port in ports.items()],
        "startupProbe": ask | {"periodSeconds": 2, "failureThreshold": 300},
        "readinessProbe": ask | {"periodSeconds": 5},
        "livenessProbe": ask | {"periodSeconds": 10, "failureThreshold": 6},
    }


def resources(millicores: int, memory: float) -> Manifest:
    """No limit on CPU: a throttled node would fall behind the scenario's clock."""
    amount = f"{int(memory / 2**20) + 1}Mi"
    return {"requests": {"cpu": f"{millicores}m", "memory": amount}, "limits": {"memory": amount}}
