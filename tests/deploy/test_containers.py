"""Exported deployments in real containers, on the images that .ci/stand-ins builds. Grafana is not started."""

import json
import os
import re
import secrets
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.deploy.tools import BOARDS, ask, compose_2, get_json, run, wait_for
from vodring_lab.export import compose

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("containers")]

STAND_INS = {"PYTHON_IMAGE": "vodring-stand-in:python", "PROMETHEUS_IMAGE": "vodring-stand-in:prometheus"}


def docker_can(*words):
    return subprocess.run(["docker", *words], capture_output=True).returncode == 0


class Project:
    """Compose, under a name of its own."""

    def __init__(self, folder, image):
        self.name = f"vodring-test-{secrets.token_hex(4)}"
        self.folder = folder
        self.env = STAND_INS | {"COMPOSE_PROJECT_NAME": self.name, "VODRING_IMAGE": image, "PROMETHEUS_PORT": "0"}

    def __call__(self, *words, **env):
        return run(compose_2(), *words, cwd=self.folder, env=self.env | env, timeout=280)

    def up(self, **env):
        """All but Grafana, which has no stand-in. The image is built if it is missing."""
        services = [name for name in self("config", "--services").split() if name != "grafana"]
        self("up", "--detach", *services, **env)

    def load(self, *words):
        return json.loads(self("run", "--rm", "-T", "loadgen", "--json", *words))

    def url(self, service, port=8000):
        return f"http://{self('port', service, port).strip()}"

    def containers(self):
        return [json.loads(line) for line in self("ps", "--all", "--format", "json").splitlines()]


@pytest.fixture(scope="module")
def image():
    if not shutil.which("docker") or not docker_can("info"):
        pytest.skip("Docker is not running")
    if not docker_can("image", "inspect", *STAND_INS.values()):
        pytest.skip("the stand-in images are absent; .ci/stand-ins builds them")
    name = f"vodring:test-{secrets.token_hex(4)}"
    yield name
    docker_can("image", "rm", name)


@pytest.fixture
def project(tmp_path, image):
    project = Project(tmp_path / "out", image)
    yield project
    if project.folder.exists():
        try:
            print(project("logs", "--tail", "10"))
        finally:
            project("--profile", "load", "down", "--volumes", "--remove-orphans", "--timeout", "1")


def assert_flawless(result, views):
    assert (result["completed"], result["failed"], result["corrupt"]) == (views, 0, 0), result["warnings"]


def test_the_demo_with_another_policy_is_played_scraped_and_kept(export, project):
    export("compose", "demo", "--port", 0)
    project.up(VODRING_SET="caching.policy=lru")
    wait_for(lambda: [container["Health"] for container in project.containers()] == ["healthy"] * 12, 150)
    before = {container["ID"] for container in project.containers()}
    assert project("exec", "-T", "proxy-1-1", "id", "-u") == "10001\n"
    published = [
        port for container in project.containers() for port in container["Publishers"] if port["PublishedPort"]
    ]
    assert {(port["URL"], port["TargetPort"]) for port in published} == {("127.0.0.1", 8000), ("127.0.0.1", 9090)}

    result = project.load("--set", "workload.views=60", "--set", "workload.warmup=0", "--set", "workload.buffer=all")
    assert_flawless(result, 60)
    assert result["scenario"]["caching"]["policy"] == "lru"
    project.up(VODRING_SET="caching.policy=lru")
    assert {container["ID"] for container in project.containers()} == before
    assert not re.findall(r"level=(?:error|warn).*", project("logs", "prometheus"), re.IGNORECASE)

    prometheus = project.url("prometheus", 9090)
    assert len(ask(prometheus, 'last_over_time(vodring_info{policy="lru"}[10m])')) == 11
    for extreme, starts in (("min", 0), ("max", 60)):
        assert ask(prometheus, f"sum({extreme}_over_time(vodring_viewer_starts_total[10m]))") == [({}, [starts])]

    project("cp", "origin:/data/results", ".")
    [saved] = project.folder.glob("results/demo-*/result.json")
    assert json.loads(saved.read_text()) == result


def test_own_policy_trace_and_videos_with_link_emulation_off(export, own, project, monkeypatch):
    films = own.parent / "films"
    films.chmod(0o700)
    if os.getuid() == 0:  # as an ordinary user, whose videos nobody else may read
        os.chown(films, 1234, 1234)
        monkeypatch.setattr(compose, "_owner", lambda: "1234:1234")
    export("compose", own, "--port", 0)
    project.up()
    result = project.load()
    assert_flawless(result, 30)
    assert result["hit_ratio"] > 0.5 and not any("not checked" in warning for warning in result["warnings"])
    assert result["wait_seconds"]["p99"] < 30  # the access link's delay, were it emulated
    status = get_json(f"{project.url('proxy-1-1')}/status")
    assert status["policy"] == "/scenario/my_policy.py:MyPolicy"
    assert status["addresses"]["origin"] == {"url": "http://origin:8000", "peer_url": "http://origin:8001"}


def test_no_view_is_lost_when_a_tracker_is_killed_and_restarted(export, project, tmp_path):
    (tmp_path / "busy.toml").write_text(
        'catalog = { videos = 20, duration = "1min" }\n'
        'network = { proxies = 3, proxy_cache = "10%", tracker_cache = "30%" }\n'
        'links.access.rate = "20Mbit/s"\n'
        'workload = { rate = "12/min", views = 4000 }\n'
        "live = { speedup = 10, shrink = 1000 }\n"
    )
    export("compose", "busy.toml", "--port", 0)
    project.up()
    prometheus, name = project.url("prometheus", 9090), f"{project.name}-load"
    proxies = [project.url(f"proxy-1-{number}") for number in (1, 2, 3)]
    silent = BOARDS["overview"]["annotations"]["list"][1]["target"]["expr"]

    def more(table, key):
        """Waits until the proxies have added to one of their totals."""

        def total():
            return sum(get_json(f"{proxy}/status")[table][key] for proxy in proxies)

        before = wait_for(lambda: [total()])[0]
        wait_for(lambda: total() > before)

    with ThreadPoolExecutor() as pool:
        load = pool.submit(project, "run", "-T", "--name", name, "loadgen", "--out", "results/busy")
        try:
            more("served", "tracker")
            project("kill", "tracker-1")
            wait_for(lambda: "tracker-1" in [labels["node"] for labels, _ in ask(prometheus, silent)])
            more("starts", "origin")
            wait_for(lambda: any(get_json(f"{proxy}/status")["suspects"] == ["tracker-1"] for proxy in proxies))
            project("exec", "-T", "origin", "vodring", "change", "links.lan.delay=7ms")
            project("start", "tracker-1")
            wait_for(lambda: get_json(f"{project.url('tracker-1')}/status")["filled"])
            assert get_json(f"{project.url('tracker-1')}/status")["scenario"]["links"]["lan"]["delay"] == "7ms"
            more("served", "tracker")
            project("exec", "-T", "proxy-1-1", "vodring", "fault", "lan", "--kind", "slow")
            wait_for(lambda: ask(prometheus, 'vodring_faults{node="proxy-1-3", kind="slow"} > 0'))
        finally:
            docker_can("stop", "--time", "60", name)
            stopped = load.exception()
    assert "stopped early" in str(stopped)  # as after Ctrl-C, with the results so far
    project("cp", "origin:/data/results", ".")
    result = json.loads((project.folder / "results/busy/result.json").read_text())
    assert_flawless(result, result["views"])
    assert result["views"] > 10
    assert [event["kind"] for event in result["events"] if event.get("steered")] == ["change", "slow"]
