"""examples/nginx.toml: our slice LRU, live and in virtual time, beside real nginx with examples/nginx.conf."""

import json
import subprocess
import tomllib
from pathlib import Path

import pytest

import vodring_lab
from tests.http.test_targets import NGINX, nginx
from tests.networks import VODRING, up

EXAMPLE = Path(__file__).parents[2] / "examples" / "nginx.toml"


@pytest.mark.slow
@pytest.mark.alone
@pytest.mark.skipif(not NGINX, reason="needs nginx")
def test_our_slice_lru_offloads_the_origin_as_nginx_does(tmp_path):
    settings = tomllib.loads(EXAMPLE.read_text())

    def start(name, *words):
        command = [*VODRING, *words, "--json", "--out", tmp_path / name]
        return subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    scenario = tmp_path / "scenario.toml"
    with (
        up(tmp_path, settings) as nodes,
        nginx(tmp_path, nodes["origin"]["url"]) as url,
        start("nginx", "load", scenario, "--target", url, "--wait", 20) as through_nginx,
        start("live", "run", scenario) as through_ours,
    ):
        theirs, live = (json.loads(process.communicate()[0]) for process in (through_nginx, through_ours))
    virtual = vodring_lab.run(vodring_lab.load_scenario(EXAMPLE))
    for result in (theirs, live, virtual):
        print(result["origin_offload"], result["hit_ratio"], result["origin_bytes"], result["viewer_bytes"])
        assert (result["completed"], result["corrupt"]) == (600, 0)
    assert 0.4 < theirs["origin_offload"] < 0.7, "the cache must matter, and must not hold everything"
    assert live["origin_offload"] == pytest.approx(theirs["origin_offload"], abs=0.02)
    assert virtual["origin_offload"] == pytest.approx(theirs["origin_offload"], abs=0.02), theirs["warnings"]
