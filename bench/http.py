"""A proxy beside nginx and Varnish: each on one core in front of the same origin, with wrk on the other core."""

import os
import re
import shutil
import statistics
import subprocess
import tempfile
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from bench.tools import CLIENT_CORE, SERVER_CORE, free_port, network, on_core, row, running, wait_for

MIB = 2**20
VIDEOS, SIZE = 8, 32 * MIB
ROUNDS, SECONDS = 5, 3
os.environ["PATH"] += os.pathsep + "/usr/sbin"

NGINX = """
daemon off; worker_processes 1; pid {folder}/nginx.pid; error_log /dev/null;
events {{ worker_connections 4096; }}
http {{
  access_log off; sendfile on; keepalive_requests 1000000; open_file_cache max=4096;
  client_body_temp_path {folder}/t; proxy_temp_path {folder}/t; fastcgi_temp_path {folder}/t;
  uwsgi_temp_path {folder}/t; scgi_temp_path {folder}/t;
  proxy_cache_path {cache} keys_zone=videos:10m use_temp_path=off;
  upstream origin {{ server {origin}; keepalive 64; }}
  server {{
    listen 127.0.0.1:{port};
    location / {{ proxy_pass http://origin; proxy_http_version 1.1; proxy_set_header Connection ""; {rules} }}
  }}
}}
"""
SLICES = """slice 1m; proxy_cache videos; proxy_cache_key $uri$slice_range; proxy_set_header Range $slice_range;
proxy_cache_valid 200 206 1h;"""
RELAY = "proxy_max_temp_file_size 0; proxy_buffers 8 256k; proxy_buffer_size 256k;"

RANGES = """
local requests, turn = {{}}, 0
init = function()
  for i = 1, 2048 do
    local first = math.random(0, {places} - 1) * {length}
    local range = string.format("bytes=%d-%d", first, first + {length} - 1)
    requests[i] = wrk.format("GET", "/videos/" .. math.random(1, {videos}), {{Range = range}})
  end
end
request = function() turn = turn % #requests + 1; return requests[turn] end
"""


@contextmanager
def rivals(policy: str, videos: int) -> Iterator[tuple[dict[str, str], Path]]:
    settings = {"catalog.videos": videos, "catalog.size": SIZE, "network.proxy_cache": "100%", "caching.policy": policy}
    with network(settings) as (nodes, folder), ExitStack() as servers:
        folder.chmod(0o755)  # both rivals drop root
        urls, origin = {"vodring": nodes["proxy-1-1"]["url"]}, nodes["origin"]["url"].removeprefix("http://")
        # In memory, as the others' caches are.
        cache = Path(servers.enter_context(tempfile.TemporaryDirectory(dir="/dev/shm")))
        cache.chmod(0o755)

        def nginx(name: str, core: int, upstream: str, rules: str) -> str:
            port, home = free_port(), folder / name
            home.mkdir()
            conf = NGINX.format(folder=home, cache=cache / name, origin=upstream, port=port, rules=rules)
            (home / "nginx.conf").write_text(conf)
            servers.enter_context(running(on_core(core, ["nginx", "-e", "/dev/null", "-c", home / "nginx.conf"])))
            return f"127.0.0.1:{port}"

        if policy == "none":  # a second nginx stands where our tracker does
            edge = nginx("edge", SERVER_CORE, nginx("shield", CLIENT_CORE, origin, RELAY), RELAY)
        else:
            edge = nginx("edge", SERVER_CORE, origin, SLICES)
        urls["nginx"] = f"http://{edge}"
        if policy != "none":
            port = free_port()
            varnish = [
                "varnishd",
                "-F",
                "-n",
                folder / "varnish",
                "-a",
                f"127.0.0.1:{port}",
                "-b",
                origin,
                "-T",
                "none",
            ]
            servers.enter_context(running(on_core(SERVER_CORE, [*varnish, "-s", "malloc,1g"])))
            urls["Varnish"] = f"http://127.0.0.1:{port}"
        for url in urls.values():
            wait_for(f"{url}/videos")
        yield urls, folder


def requests_a_second(url: str, script: Path, length: int) -> float:
    command = on_core(CLIENT_CORE, ["wrk", "-t1", "-c32", f"-d{SECONDS}s", "-s", script, url])
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    found = re.search(r"Requests/sec: +([\d.]+)\nTransfer/sec: +([\d.]+)(.)", report)
    if found is None or "Non-2xx" in report:
        raise RuntimeError(report)
    rate, sent = float(found[1]), float(found[2]) * {"K": 2**10, "M": 2**20, "G": 2**30}[found[3]]
    if not 0.95 < sent / rate / length < 1.1:
        raise RuntimeError(f"{url} did not send the ranges asked for:\n{report}")
    return rate


def race(urls: dict[str, str], folder: Path, videos: int, length: int, targets: dict[str, str]) -> None:
    script = folder / "ranges.lua"
    script.write_text(RANGES.format(places=SIZE // length, length=length, videos=videos))
    rounds = [{name: requests_a_second(url, script, length) for name, url in urls.items()} for _ in range(ROUNDS)]
    rates = {name: statistics.median(one[name] for one in rounds) for name in urls}
    row(f"{length // 1024} KiB, requests a second", ", ".join(f"{name} {rate:,.0f}" for name, rate in rates.items()))
    for name in list(urls)[1:]:
        row(f"{length // 1024} KiB, against {name}", f"{rates['vodring'] / rates[name]:.2f} x", targets.get(name, ""))


def have(*programs: str) -> bool:
    if missing := [program for program in programs if not shutil.which(program)]:
        row("skipped", f"install {' and '.join(missing)} (Debian: nginx-light, varnish, wrk)")
    return not missing


def hits() -> None:
    """cached ranges, 32 connections; the median of rounds that alternate the servers"""
    if have("nginx", "varnishd", "wrk"):
        with rivals("lru", VIDEOS) as (urls, folder):
            for video in range(1, VIDEOS + 1):
                if len({urllib.request.urlopen(f"{url}/videos/{video}").read() for url in urls.values()}) != 1:
                    raise RuntimeError("the servers disagree on a video's bytes")
            race(urls, folder, VIDEOS, MIB, {"nginx": "1.0"})
            race(urls, folder, VIDEOS, MIB // 16, {"Varnish": "0.8"})


def misses() -> None:
    """ranges relayed from the origin without caching, through a proxy and a tracker or through two nginx"""
    if have("nginx", "wrk"):
        with rivals("none", 1000) as (urls, folder):
            race(urls, folder, 1000, MIB, {"nginx": "0.6"})
            race(urls, folder, 1000, MIB // 16, {})
