"""What `vodring export compose` writes, and how it treats the folder."""

import json
import os
import shlex
import shutil
import sys
import zipfile

import pytest
import yaml

import vodring_lab
from tests.deploy.tools import ROOT, compose_2, kept_port, needs, run
from tests.networks import VODRING, vodring
from vodring.errors import InputError
from vodring.scenario.loading import parse_settings
from vodring_lab.built_in import built_in_scenarios, load_scenario
from vodring_lab.experiment import prepare
from vodring_lab.export.compose import compose_warnings
from vodring_lab.export.deployment import Deployment
from vodring_lab.export.folder import RECORD
from vodring_loadgen.traces.files import trace_files


def services(folder):
    return yaml.safe_load((folder / "docker-compose.yml").read_text())["services"]


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def load_settings(folder):
    return parse_settings(shlex.split(services(folder)["loadgen"]["environment"]["VODRING_SET"])[:-1])


def real_minutes(folder, scenario):
    experiment = prepare(load_scenario(scenario, load_settings(folder)))
    return experiment.audience.duration / experiment.scenario.live.speedup / 60


def test_the_committed_files_are_the_demos_export(export):
    files = contents(export("compose", "demo"))
    assert {"docker-compose.yml", "Dockerfile", "grafana/prometheus/prometheus.yml"} < files.keys()
    stale = [name for name, content in files.items() if name != RECORD and (ROOT / name).read_bytes() != content]
    assert not stale, "run: vodring export compose demo --out . --force"


def test_the_load_plays_long_enough_to_watch_unless_told(export, tmp_path):
    assert real_minutes(export("compose"), "demo") == pytest.approx(15, rel=0.01)
    assert real_minutes(export("compose", "--minutes", 40), "demo") == pytest.approx(40, rel=0.01)
    (tmp_path / "short.toml").write_text("workload.views = 5\nlive = { speedup = 100, shrink = 1000 }")
    for words in (["short.toml"], ["--set", "workload.views=5"]):
        assert services(export("compose", *words))["loadgen"]["environment"]["VODRING_SET"] == "${VODRING_SET:-}"


@pytest.mark.slow
def test_the_demos_load_tells_its_story_in_five_minutes(export):
    settings = load_settings(export("compose", "--minutes", 5))
    result = vodring_lab.run(load_scenario("demo", settings))
    assert result["completed"] == result["views"] and result["warnings"] == []
    [crash] = (event for event in result["events"] if event["kind"] == "crash")
    assert crash["until"] < 300 and result["nodes"]["tracker-1"]["filled"]
    assert all("200" in node["holds"] for node in result["nodes"].values() if node["role"] == "proxy")


def test_only_the_demo_gets_the_story_and_only_if_it_fits(export):
    assert load_settings(export("compose", "--set", "caching.policy=lru")).keys() > {"faults", "workload.releases"}
    for words in (["--minutes", 2], ["--set", "live.speedup=5"], ["--set", "faults=[]"], ["rppcl", "--minutes", 9]):
        assert list(load_settings(export("compose", *words))) == ["workload.views"]


def test_up_builds_only_a_missing_image_and_prometheus_looks_up_no_name(export):
    folder = export("compose")
    assert "pull_policy: build" not in (folder / "docker-compose.yml").read_text()
    assert "dns_sd" not in (folder / "grafana/prometheus/prometheus.yml").read_text()


def test_every_file_that_a_scenario_names_is_carried(export, many_files):
    original = prepare(load_scenario(many_files))
    logs = [file.read_bytes() for file in trace_files(original.scenario.workload.trace)]
    folder = export("compose", many_files)
    shutil.rmtree(many_files.parent)
    carried = prepare(load_scenario(folder / "scenario/scenario.toml"))
    assert [file.read_bytes() for file in trace_files(carried.scenario.workload.trace)] == logs and len(logs) == 2
    assert [group.policy.__doc__ for group in carried.setup.groups] == ["a", "b"]
    assert carried.setup.catalog.total_bytes == original.setup.catalog.total_bytes
    assert carried.scenario.viewers[0].trace.is_file() and carried.scenario.catalog.movie.is_file()
    assert "proxy-2-2" in services(folder) and "proxy-1-2" not in services(folder)


def test_an_origin_of_ones_own_gets_its_headers_by_reference_and_is_found_from_the_container(export, monkeypatch):
    monkeypatch.setenv("VODRING_ORIGIN_HEADERS", "Authorization: Bearer hidden")
    with kept_port() as port:
        settings = [f"catalog.origin=http://127.0.0.1:{port}/vod/", "network.proxy_cache=1GB", "live.shrink=1"]
        words = [f"--set={setting}" for setting in (*settings, "network.tracker_cache=1GB")]
        folder = export("compose", *words)
        with pytest.raises(InputError, match="loopback"):
            export("kubernetes", *words)
    found = services(folder)
    assert [name for name, service in found.items() if "VODRING_ORIGIN_HEADERS" in str(service)] == ["origin"]
    assert not any(b"Bearer hidden" in content for content in contents(folder).values()) and "loadgen" not in found
    assert load_scenario(folder / "scenario/scenario.toml").catalog.origin == f"http://host.docker.internal:{port}/vod/"
    assert found["origin"]["extra_hosts"] == ["host.docker.internal:host-gateway"]


def test_an_image_for_parquet_has_pyarrow_and_a_name_of_its_own(export, tmp_path):
    parquet = pytest.importorskip("pyarrow.parquet")
    parquet.write_table(pytest.importorskip("pyarrow").table({"time": [1, 2], "video": ["a", "b"]}), tmp_path / "t")
    folder = export("compose", "--set", "workload.trace=t", "--set", "workload.warmup=0")
    assert "pyarrow" in (folder / "requirements.txt").read_text() and "parquet" in services(folder)["origin"]["image"]


@pytest.mark.slow
def test_compose_2_reads_it_and_publishes_only_public_ports_on_loopback(export):
    folder = export("compose", "--port", 2995)
    config = json.loads(run(compose_2(), "--profile", "load", "config", "--format", "json", cwd=folder))["services"]
    ports = [port for service in config.values() for port in service.get("ports", ())]
    assert {port["host_ip"] for port in ports} == {"127.0.0.1"}
    assert sorted(port["target"] for port in ports) == [3000, *[8000] * 11, 9090]
    assert len({port["published"] for port in ports}) == 13
    assert [name for name, service in config.items() if "build" in service] == ["origin"]
    assert [name for name, service in config.items() if "healthcheck" not in service] == ["loadgen"]


@pytest.mark.slow
@needs("docker-compose")
def test_the_systems_docker_compose_reads_it(export, own):
    assert "proxy-2-4" in run("docker-compose", "config", cwd=ROOT)
    assert "work/films" in run("docker-compose", "--profile", "load", "config", cwd=export("compose", own))


@pytest.mark.parametrize("name", built_in_scenarios())
def test_a_changed_scenario_is_carried_whole(export, name):
    carried = load_scenario(export("compose", name, "--set", "seed=7") / "scenario/scenario.toml")
    assert carried.to_dict() == load_scenario(name, {"seed": 7}).to_dict()


def test_a_users_files_go_with_it_and_only_two_containers_see_the_videos(export, own):
    folder = export("compose", own)
    carried = load_scenario(folder / "scenario/scenario.toml")
    assert carried.workload.trace.read_bytes() == (own.parent / "my views.csv").read_bytes()
    assert carried.caching.policy == f"{folder}/scenario/my_policy.py:MyPolicy"
    assert carried.caching.options == {"MyPolicy": {"opening": "40%"}}
    assert [name for name, service in services(folder).items() if "films" in str(service)] == ["origin", "loadgen"]


def test_root_is_warned_of_videos_that_the_containers_cannot_read(own, monkeypatch):
    monkeypatch.setattr(os, "getuid", lambda: 0)
    deployment = Deployment(prepare(load_scenario(own)).setup, None, None, None)
    for path in own.parent.rglob("*"):
        path.chmod(0o755)
    assert compose_warnings(deployment) == []
    (own.parent / "films/b.mp4").chmod(0o600)
    assert "b.mp4; run chmod" in compose_warnings(deployment)[0]


def test_an_edited_policy_changes_the_services_so_that_up_recreates_them(export, own):
    before = services(export("compose", own))
    with (own.parent / "my_policy.py").open("a") as policy:
        policy.write("# edited\n")
    assert services(export("compose", own))["proxy-1-1"] != before["proxy-1-1"]


def test_it_replaces_its_own_files_and_leaves_the_rest(export, own):
    folder = export("compose", own)
    (folder / "notes.txt").write_text("mine")
    export("compose", "demo")
    assert "proxy-2-4" in services(folder)
    assert (folder / "notes.txt").read_text() == "mine" and not list((folder / "scenario").iterdir())


@pytest.mark.parametrize("exported_before", [False, True])
def test_a_users_file_is_not_replaced_without_force(export, tmp_path, exported_before):
    folder = export("compose") if exported_before else tmp_path / "out"
    folder.mkdir(exist_ok=True)
    (folder / "Dockerfile").write_text("mine")
    before = contents(folder)
    with pytest.raises(InputError, match=r"would replace Dockerfile, .*--force"):
        export("compose", "--set", "seed=2")
    assert contents(folder) == before
    assert (export("compose", "--force") / "Dockerfile").read_text() != "mine"


def test_a_users_file_that_was_already_in_place_is_never_removed(export, tmp_path):
    trace = tmp_path / "out/scenario/views.csv"
    trace.parent.mkdir(parents=True)
    trace.write_text("time,video\n1,a\n")
    export("compose", "--set", f"workload.trace={trace}", "--set", "workload.warmup=0")
    export("compose")
    assert trace.exists()


def test_containers_can_read_it_whatever_the_umask(export):
    before = os.umask(0o077)
    try:
        folder = export("compose", "--set", "seed=2")
    finally:
        os.umask(before)
    assert {path.stat().st_mode & 0o777 for path in folder.rglob("*")} == {0o644, 0o755}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "caching.policy=lur"], "unknown policy"),
        (["--minutes", "0"], "above zero"),
        (["--port", "65530"], "do not fit"),
        (["--out", "taken"], "choose another folder"),
    ],
)
def test_a_mistake_gets_one_message(tmp_path, words, message):
    (tmp_path / "taken").touch()
    done = vodring("export", "compose", "--out", "out", *words, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and message in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_wheel_exports_what_the_checkout_does(export, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    installed = {"PYTHONPATH": str(tmp_path / "site")}
    assert run(sys.executable, "-c", "import vodring_lab as v; print(v.__file__)", env=installed).startswith(
        str(tmp_path)
    )
    run(*VODRING, "export", "compose", "--out", "from-wheel", env=installed)
    assert contents(tmp_path / "from-wheel") == contents(export("compose"))
