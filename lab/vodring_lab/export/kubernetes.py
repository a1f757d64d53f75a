"""A folder for `kubectl apply`: a Deployment and a Service for each node, named after it."""

import shlex
from dataclasses import dataclass
from pathlib import Path

from vodring.errors import InputError
from vodring.model.topology import ORIGIN
from vodring.scenario.units import about_size
from vodring_lab.export import manifests, monitoring
from vodring_lab.export.assets import assets_under, image_context
from vodring_lab.export.deployment import (
    ADDRESSES,
    IMAGE_USER,
    LOADGEN,
    ORIGIN_HEADERS,
    PRIVATE_PORT,
    PUBLIC_PORT,
    RESULTS_FOLDER,
    SCENARIO_FOLDER,
    VIEWER_METRICS_PORT,
    Deployment,
)
from vodring_lab.export.folder import Files, fingerprint
from vodring_lab.export.formats import Inline, to_yaml
from vodring_lab.export.manifests import Manifest, config_map, from_config_map, resources
from vodring_lab.runs.live.memory import cached_bytes

START_MAP = "vodring-start"  # made by the user; its key `at` is when the shards begin
ORIGIN_SECRET = "vodring-origin"  # made by the user, if at all; its key `headers` goes to catalog.origin
_SCENARIO_MAP = "vodring-scenario"
_CLAIMED = "/claim"
_MOST_IN_CONFIG_MAP = 2**20  # bytes
_PROCESS = 256 * 2**20  # bytes for Python, and for the buffers of some hundreds of connections
_VIDEO = 1000  # bytes that a process may keep for a video of the catalogue
_TRACE_ROW = 500  # bytes, while a trace is read
_CACHE_HEADROOM = 1.5  # for the allocator's waste, and for bytes on their way in
_NODE_PORTS = {"public": PUBLIC_PORT, "private": PRIVATE_PORT}

# `load --wait` waits for the proxies only, and in a cluster the origin or a tracker may come minutes after them.
_WAIT_FOR_HOSTS = (
    'for host; do until python -c "import socket, sys; socket.create_connection(sys.argv[1:], 2)" '
    f'"$host" {PUBLIC_PORT} 2>/dev/null; do echo "waiting for $host"; sleep 2; done; done'
)


@dataclass(frozen=True)
class Cluster:
    image: str
    shards: int = 1
    claim: str | None = None  # a PersistentVolumeClaim with the trace and the videos' folder at its top
    results_claim: str | None = None  # one for the load generator to write to


def kubernetes_files(deployment: Deployment, cluster: Cluster) -> Files:
    scenario = _scenario_files(deployment, cluster)
    volume, mark = from_config_map(_SCENARIO_MAP, scenario), fingerprint(scenario)
    documents = {
        "nodes.yaml": [
            config_map(_SCENARIO_MAP, scenario),
            _network_policy(),
            *(part for node in deployment.nodes for part in _node(deployment, cluster, node, volume, mark)),
        ],
        "monitoring.yaml": [*_prometheus(deployment), *_grafana()],
    }
    if deployment.audience:
        documents["loadgen.yaml"] = _loadgen(deployment, cluster, volume, mark)
    return {
        **{name: "# Written by `vodring export kubernetes`.\n" + to_yaml(*parts) for name, parts in documents.items()},
        **{f"image/{name}": file for name, file in image_context(deployment.reads_parquet).items()},
    }


def _scenario_files(deployment: Deployment, cluster: Cluster) -> Files:
    scenario = deployment.scenario
    directory, trace = scenario.catalog.directory, scenario.workload.trace
    if directory and not cluster.claim:
        raise InputError(
            f"{scenario.source}: catalog.directory: pods cannot read a folder of this machine; copy the folder "
            f'"{directory.resolve().name}" to the top of a PersistentVolumeClaim, and name that with --claim'
        )
    if deployment.origin_is_here:
        raise InputError(
            f"{scenario.source}: catalog.origin: pods cannot reach this machine's loopback address; "
            "give a URL that works both here and in the cluster"
        )
    elsewhere = {"catalog.directory": f"{_CLAIMED}/{directory.resolve().name}"} if directory else {}
    if trace and cluster.claim:
        top = next(parent for parent in trace.parents if parent.is_dir())  # a pattern may span folders
        elsewhere["workload.trace"] = f"{_CLAIMED}/{trace.relative_to(top).as_posix()}"
    files = deployment.scenario_files(elsewhere)
    size = sum(
        len(content.encode()) if isinstance(content, str) else content.stat().st_size for content in files.values()
    )
    if size > _MOST_IN_CONFIG_MAP:
        fix = "make the files of its policies, its movie and its viewers' traces smaller"
        if trace and not cluster.claim:
            fix = "compress the trace (.gz, .zst), or copy it to a PersistentVolumeClaim and name that with --claim"
        raise InputError(f"{scenario.source}: its files come to {about_size(size)}, and a ConfigMap holds 1 MiB; {fix}")
    return files


def _memory(deployment: Deployment, name: str) -> float:
    scenario, setup, audience = deployment.scenario, deployment.setup, deployment.audience
    cache = 0 if name == LOADGEN else cached_bytes(setup, name) / scenario.live.shrink
    rows = audience.total if audience and scenario.workload.trace else 0
    return _PROCESS + _VIDEO * len(setup.catalog) + _TRACE_ROW * rows + _CACHE_HEADROOM * cache


def _mounts(deployment: Deployment, cluster: Cluster, name: str, volume: Manifest) -> dict[str, Manifest]:
    scenario = deployment.scenario
    mounts = {SCENARIO_FOLDER: volume}
    if cluster.claim and (scenario.workload.trace or (scenario.catalog.directory and name in (ORIGIN, LOADGEN))):
        mounts[_CLAIMED] = {"persistentVolumeClaim": {"claimName": cluster.claim, "readOnly": True}}
    return mounts


def _node(deployment: Deployment, cluster: Cluster, node: str, volume: Manifest, mark: str) -> list[Manifest]:
    env = manifests.environment({"VODRING_ADDRESSES": ADDRESSES})
    if node == ORIGIN and deployment.scenario.catalog.origin:
        secret = {"name": ORIGIN_SECRET, "key": "headers", "optional": True}
        env.append({"name": ORIGIN_HEADERS, "valueFrom": {"secretKeyRef": secret}})
    container = {
        "image": cluster.image,
        "args": Inline(deployment.serve_command(node)),
        "env": env,
        "resources": resources(100, _memory(deployment, node)),
        # /healthz fails during a scheduled fault. A restart would end the fault early, and an unready pod would
        # drop out of its Service, hiding the fault from Prometheus.
        **manifests.listening(_NODE_PORTS, "/status?brief"),
    }
    template = manifests.pod(node, "node", container, IMAGE_USER, _mounts(deployment, cluster, node, volume), mark)
    return [manifests.service(node, _NODE_PORTS), manifests.deployment(node, template)]


def _network_policy() -> Manifest:
    """The load generator schedules faults through the private ports."""

    def pods(*components: str) -> Manifest:
        among = {"key": manifests.COMPONENT, "operator": "In", "values": Inline(components)}
        return {"podSelector": {"matchLabels": manifests.PART_OF, "matchExpressions": [among]}}

    ingress = [
        {"ports": [{"protocol": "TCP", "port": PUBLIC_PORT}]},
        {"ports": [{"protocol": "TCP", "port": PRIVATE_PORT}], "from": [pods("node", LOADGEN)]},
    ]
    spec = pods("node") | {"policyTypes": ["Ingress"], "ingress": ingress}
    return manifests.manifest("networking.k8s.io/v1", "NetworkPolicy", "vodring-private-ports", spec=spec)


def _loadgen(deployment: Deployment, cluster: Cluster, volume: Manifest, mark: str) -> list[Manifest]:
    command = [*deployment.load_command(wait=60), "--json"]
    env = manifests.environment({"VODRING_ADDRESSES": ADDRESSES, "VODRING_SET": " ".join(deployment.load_settings)})
    job: Manifest = {"backoffLimit": 0}  # a second try would meet warm caches
    if (shards := cluster.shards) > 1:
        share = f'--shard "$((JOB_COMPLETION_INDEX + 1))/{shards}" --start-at "$START_AT"'
        share += ' --out "results/$START_AT-shard-$((JOB_COMPLETION_INDEX + 1))"'
        command = ["sh", "-c", f"exec {shlex.join(command)} {share}"]
        env.append({"name": "START_AT", "valueFrom": {"configMapKeyRef": {"name": START_MAP, "key": "at"}}})
        job |= {"completionMode": "Indexed", "completions": shards, "parallelism": shards}
    ports = {"metrics": VIEWER_METRICS_PORT}
    container = {
        "image": cluster.image,
        "command": Inline(command),
        "env": env,
        "ports": [{"name": "metrics", "containerPort": VIEWER_METRICS_PORT}],
        "resources": resources(500, _PROCESS + _memory(deployment, LOADGEN)),
    }
    mounts = _mounts(deployment, cluster, LOADGEN, volume)
    if cluster.results_claim:
        mounts[RESULTS_FOLDER] = {"persistentVolumeClaim": {"claimName": cluster.results_claim}}
    waiting = {
        "name": "wait-for-nodes",
        "image": cluster.image,
        "command": Inline(["sh", "-c", _WAIT_FOR_HOSTS, "sh", *deployment.nodes]),
        "resources": resources(50, _PROCESS),
        **manifests.CONFINED,
    }
    job["template"] = manifests.pod(
        LOADGEN, LOADGEN, container, IMAGE_USER, mounts, mark, restartPolicy="Never", initContainers=[waiting]
    )
    # Headless, so that its name gives Prometheus every shard's address.
    return [
        manifests.service(LOADGEN, ports, clusterIP="None"),
        manifests.manifest("batch/v1", "Job", LOADGEN, spec=job),
    ]


def _prometheus(deployment: Deployment) -> list[Manifest]:
    files = monitoring.prometheus_files(deployment.setup.topology, shards=True)
    ports = {"http": monitoring.PROMETHEUS_PORT}
    container = {
        "image": monitoring.PROMETHEUS_IMAGE,
        "args": monitoring.PROMETHEUS_ARGUMENTS,
        "resources": resources(100, (512 + 4 * len(deployment.nodes)) * 2**20),
        **manifests.listening(ports, "/-/ready"),
    }
    mounts = {monitoring.PROMETHEUS_FOLDER: from_config_map("vodring-prometheus"), "/prometheus": {"emptyDir": {}}}
    template = manifests.pod("prometheus", "prometheus", container, 65534, mounts, fingerprint(files))
    return [
        config_map("vodring-prometheus", files),
        manifests.service("prometheus", ports),
        manifests.deployment("prometheus", template),
    ]


def _grafana() -> list[Manifest]:
    maps, everything = [], Files()
    mounts: dict[str, Manifest] = {"/var/lib/grafana": {"emptyDir": {}}}
    for folder, path in monitoring.GRAFANA_FOLDERS.items():
        name, files = f"vodring-{folder.replace('/', '-')}", assets_under(folder)
        maps.append(config_map(name, {Path(key).name: file for key, file in files.items()}))
        mounts[path] = from_config_map(name)
        everything |= files
    ports = {"http": monitoring.GRAFANA_PORT}
    container = {
        "image": monitoring.GRAFANA_IMAGE,
        "env": manifests.environment(monitoring.GRAFANA_ENVIRONMENT),
        "resources": resources(100, 768 * 2**20),
        **manifests.listening(ports, "/api/health"),
    }
    template = manifests.pod("grafana", "grafana", container, 472, mounts, fingerprint(everything))
    return [*maps, manifests.service("grafana", ports), manifests.deployment("grafana", template)]
