"""The manifests are validated and cross-checked here. No cluster runs them."""

import base64
import gzip
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.deploy.tools import BOARDS, ROOT, free_port, run
from vodring.errors import InputError
from vodring_lab.built_in import load_scenario
from vodring_lab.experiment import prepare
from vodring_lab.runs.live import memory

VALIDATE = [Path(sys.executable).with_name("kubernetes-validate"), "--strict"]


def objects(folder):
    documents = [part for file in folder.glob("*.yaml") for part in yaml.safe_load_all(file.read_text())]
    by_name = {(part["kind"], part["metadata"]["name"]): part for part in documents}
    assert len(by_name) == len(documents)
    return by_name


def pods(found):
    return {name: part["spec"]["template"] for (kind, name), part in found.items() if kind in ("Deployment", "Job")}


def container(pod):
    [only] = pod["spec"]["containers"]
    return only


def selected(found, selector):
    return {
        name
        for name, pod in pods(found).items()
        if selector["matchLabels"].items() <= (labels := pod["metadata"]["labels"]).items()
        and all(labels[rule["key"]] in rule["values"] for rule in selector.get("matchExpressions", ()))
    }


@pytest.mark.slow
def test_the_manifests_pass_strict_validation(export, own):
    folder = export("kubernetes", own, "--claim", "films", "--shards", 3, "--results-claim", "results")
    report = run(*VALIDATE, *folder.glob("*.yaml"))
    assert report.count("passed for resource") == len(objects(folder)) and "WARN" not in report
    job = folder / "loadgen.yaml"
    job.write_text(job.read_text().replace("backoffLimit", "backoff"))
    assert subprocess.run([*VALIDATE, job], capture_output=True).returncode != 0


def test_the_objects_refer_to_each_other(export, tmp_path):
    found = objects(export("kubernetes", "--image", "example.test/vodring:1"))
    nodes = set(prepare(load_scenario("demo")).setup.topology.nodes)
    assert set(pods(found)) == nodes | {"loadgen", "prometheus", "grafana"}
    for name, pod in pods(found).items():
        service = found["Service", name]["spec"]
        assert selected(found, {"matchLabels": service["selector"]}) == {name}
        assert [port["targetPort"] for port in service["ports"]] == [
            p["containerPort"] for p in container(pod)["ports"]
        ]
        assert all(("ConfigMap", v["configMap"]["name"]) in found for v in pod["spec"]["volumes"] if "configMap" in v)
    assert {container(pods(found)[name])["image"] for name in (*nodes, "loadgen")} == {"example.test/vodring:1"}
    assert all("/healthz" not in str(pods(found)[node]) and "livenessProbe" in str(pods(found)[node]) for node in nodes)

    policy = found["NetworkPolicy", "vodring-private-ports"]["spec"]
    [private] = (rule for rule in policy["ingress"] if rule["ports"][0]["port"] == 8001)
    assert selected(found, policy["podSelector"]) == nodes
    assert selected(found, private["from"][0]["podSelector"]) == nodes | {"loadgen"}

    boards = found["ConfigMap", "vodring-grafana-dashboards"]["data"]
    assert boards == {f"{name}.json": (ROOT / f"grafana/dashboards/{name}.json").read_text() for name in BOARDS}
    (tmp_path / "carried.toml").write_text(found["ConfigMap", "vodring-scenario"]["data"]["scenario.toml"])
    assert load_scenario("carried.toml").to_dict() == load_scenario("demo").to_dict()


@pytest.mark.parametrize("shrink", [1, 1000])
def test_a_node_accepts_its_memory_limit(export, monkeypatch, shrink):
    settings = {"live.shrink": shrink, "catalog.videos": 5000}
    found = pods(objects(export("kubernetes", *(f"--set={key}={value}" for key, value in settings.items()))))
    setup = prepare(load_scenario("demo", settings)).setup
    for node in ("origin", "tracker-1", "proxy-1-1"):
        limit = int(container(found[node])["resources"]["limits"]["memory"].removesuffix("Mi")) * 2**20
        assert 0 < limit - setup.capacity(node) / shrink < 300 * 2**20 + setup.capacity(node) / shrink
        monkeypatch.setattr(memory, "available_memory", lambda limit=limit: limit)
        memory.check_memory(setup, [node], processes=1)


def test_each_shard_gets_its_own_share_and_the_same_start(export, tmp_path):
    job = objects(export("kubernetes", "--shards", 3, "--results-claim", "kept"))["Job", "loadgen"]["spec"]
    assert (job["completionMode"], job["completions"], job["parallelism"]) == ("Indexed", 3, 3)
    (tmp_path / "vodring").write_text('#!/bin/sh\necho "$@"\n')
    (tmp_path / "vodring").chmod(0o755)
    env = {"PATH": f"{tmp_path}:/bin:/usr/bin", "JOB_COMPLETION_INDEX": "2", "START_AT": "99"}
    assert run(*container(job["template"])["command"], env=env).endswith(
        " --shard 3/3 --start-at 99 --out results/99-shard-3\n"
    )
    assert {"name": "data-results", "persistentVolumeClaim": {"claimName": "kept"}} in job["template"]["spec"][
        "volumes"
    ]


@pytest.mark.slow
def test_the_job_waits_until_every_node_listens(export):
    found = pods(objects(export("kubernetes")))
    shell, flag, script, name, *hosts = found["loadgen"]["spec"]["initContainers"][0]["command"]
    assert set(hosts) == found.keys() - {"loadgen", "prometheus", "grafana"}
    port, env = free_port(), {"PATH": f"{Path(sys.executable).parent}:/bin:/usr/bin"}
    command = [shell, flag, script.replace("8000", str(port)), name, "127.0.0.1"]
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as waiting:
        try:
            assert waiting.stdout.readline() == "waiting for 127.0.0.1\n"
            with socket.create_server(("127.0.0.1", port)):
                assert waiting.wait(60) == 0
        finally:
            waiting.kill()


def test_a_trace_goes_in_the_config_map_while_it_fits(export, tmp_path):
    text = "time,video\n" + "".join(f"{n},{'long-name-' * 20}{n % 9}\n" for n in range(6000))
    (tmp_path / "views.csv").write_text(text)
    with pytest.raises(InputError, match=r"ConfigMap holds 1 MiB; compress .* --claim"):
        export("kubernetes", "--set", "workload.trace=views.csv")

    found = objects(export("kubernetes", "--set", "workload.trace=views.csv", "--claim", "traces"))
    assert 'trace = "/claim/views.csv"' in found["ConfigMap", "vodring-scenario"]["data"]["scenario.toml"]
    assert "'claimName': 'traces'" in str(pods(found)["proxy-1-1"])

    (tmp_path / "my views.csv.gz").write_bytes(gzip.compress(text.encode()))
    carried = objects(export("kubernetes", "--set", "workload.trace=my views.csv.gz"))["ConfigMap", "vodring-scenario"]
    assert gzip.decompress(base64.b64decode(carried["binaryData"]["trace.csv.gz"])).decode() == text


def test_a_volume_gives_files_back_the_paths_that_keys_cannot_have(export, many_files, tmp_path):
    found = objects(export("kubernetes", many_files))
    data = found["ConfigMap", "vodring-scenario"]["data"]
    [volume] = pods(found)["proxy-2-2"]["spec"]["volumes"]
    assert all(re.fullmatch(r"[-._a-zA-Z0-9]+", key) for key in data)
    for item in volume["configMap"]["items"]:
        (tmp_path / "mounted" / item["path"]).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "mounted" / item["path"]).write_text(data[item["key"]])
    assert prepare(load_scenario("mounted/scenario.toml")).audience.total == 4
    claimed = objects(export("kubernetes", many_files, "--claim", "logs"))["ConfigMap", "vodring-scenario"]["data"]
    assert 'trace = "/claim/day */views.csv"' in claimed["scenario.toml"]


def test_the_origins_headers_come_from_a_secret_that_may_be_absent(export, tmp_path):
    (tmp_path / "front.toml").write_text('catalog.origin = "http://vod.invalid/"\nnetwork.proxy_cache = "1GB"')
    found = pods(objects(export("kubernetes", "front.toml")))
    assert {name for name, pod in found.items() if "secretKeyRef" in str(pod)} == {"origin"} and "loadgen" not in found
    assert container(found["origin"])["env"][-1]["valueFrom"]["secretKeyRef"]["optional"]


def test_real_videos_need_a_claim_which_two_pods_mount(export, own):
    with pytest.raises(InputError, match=r'copy the folder "films" .* --claim'):
        export("kubernetes", own)
    found = pods(objects(export("kubernetes", own, "--claim", "films", "--set", "workload.trace=")))
    assert {name for name, pod in found.items() if "claimName" in str(pod)} == {"origin", "loadgen"}
