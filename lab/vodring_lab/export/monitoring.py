"""How Prometheus and Grafana are set up, the same under every engine."""

from collections.abc import Mapping
from typing import Any

from vodring.model.topology import Topology
from vodring_lab.export.assets import asset
from vodring_lab.export.deployment import LOADGEN, PUBLIC_PORT, VIEWER_METRICS_PORT
from vodring_lab.export.folder import Files
from vodring_lab.export.formats import Inline, to_yaml

PROMETHEUS_IMAGE = "prom/prometheus:v3.13.4"
PROMETHEUS_PORT = 9090
PROMETHEUS_FOLDER = "/etc/prometheus"
PROMETHEUS_ARGUMENTS = [
    f"--config.file={PROMETHEUS_FOLDER}/prometheus.yml",
    "--storage.tsdb.path=/prometheus",
    "--storage.tsdb.retention.size=1GB",
]
SCRAPE_INTERVAL = "2s"  # a sped-up fault can be over in seconds; Grafana's data source names the same interval

GRAFANA_IMAGE = "grafana/grafana:12.4.14"
GRAFANA_PORT = 3000
GRAFANA_FOLDERS = {  # in the repository, and in the container
    "grafana/dashboards": "/etc/grafana/dashboards",
    "grafana/provisioning/dashboards": "/etc/grafana/provisioning/dashboards",
    "grafana/provisioning/datasources": "/etc/grafana/provisioning/datasources",
}
GRAFANA_ENVIRONMENT = {
    "GF_AUTH_ANONYMOUS_ENABLED": "true",
    "GF_AUTH_ANONYMOUS_ORG_ROLE": "Viewer",
    # With these two off, there is no way in for the default admin and its well-known password.
    "GF_AUTH_DISABLE_LOGIN_FORM": "true",
    "GF_AUTH_BASIC_ENABLED": "false",
    "GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH": f"{GRAFANA_FOLDERS['grafana/dashboards']}/overview.json",
    "GF_ANALYTICS_REPORTING_ENABLED": "false",
    "GF_ANALYTICS_CHECK_FOR_UPDATES": "false",
    "GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES": "false",
    "GF_PLUGINS_PREINSTALL_DISABLED": "true",
}


def prometheus_config(
    topology: Topology, targets: Mapping[str, str] | None = None, shards: bool = False
) -> dict[str, Any]:
    """`targets` gives host:port for every node and the load generator, where they do not go by their names.

    With `shards`, the load generator's name is looked up for all its addresses. That is for a cluster only: under
    Compose, the name is unknown while no load runs, and Prometheus would log each failed look-up as an error.
    """
    nodes = [
        {
            "targets": Inline([targets[node] if targets else f"{node}:{PUBLIC_PORT}"]),
            # The node says these itself, but `up` needs them when it cannot.
            "labels": {"node": node, "role": topology.role(node)},
        }
        for node in topology.nodes
    ]
    by_name = {
        "names": Inline([LOADGEN]),
        "type": "A",
        "port": VIEWER_METRICS_PORT,
        "refresh_interval": SCRAPE_INTERVAL,
    }
    only = {"targets": Inline([targets[LOADGEN] if targets else f"{LOADGEN}:{VIEWER_METRICS_PORT}"])}
    viewers = {"dns_sd_configs": [by_name]} if shards else {"static_configs": [only]}
    return {
        "global": {"scrape_interval": SCRAPE_INTERVAL, "evaluation_interval": "5s"},
        "rule_files": ["alerts.yml"],
        "scrape_configs": [
            {"job_name": "nodes", "honor_labels": True, "static_configs": nodes},
            {"job_name": LOADGEN, **viewers},
        ],
    }


def prometheus_files(topology: Topology, shards: bool = False) -> Files:
    """What to mount at PROMETHEUS_FOLDER."""
    return {
        "prometheus.yml": "# Written by `vodring export`.\n" + to_yaml(prometheus_config(topology, shards=shards)),
        "alerts.yml": asset("grafana/prometheus/alerts.yml"),
    }
