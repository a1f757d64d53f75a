"""Writes made-up requests as each server and CDN would log them."""

import csv
import io
import json
from datetime import UTC, datetime
from typing import NamedTuple

START = 1_709_323_200  # 2024-03-01 20:00:00 UTC
HOST = "cdn.example"


class Request(NamedTuple):
    second: int
    path: str
    sent: int = 1_000_000
    status: int = 200
    client: str = "192.0.2.1"
    start: int | None = None  # of its range
    method: str = "GET"
    hit: bool = False
    edge: str = "FRA2"

    def clock(self, form):
        return datetime.fromtimestamp(START + self.second, UTC).strftime(form)

    @property
    def iso(self):
        return self.clock("%Y-%m-%dT%H:%M:%SZ")

    @property
    def local(self):
        return self.clock("%d/%b/%Y:%H:%M:%S +0000")

    @property
    def line(self):
        return f"{self.method} {self.path} HTTP/1.1"

    @property
    def span(self):
        return "-" if self.start is None else f"{self.start}-{self.start + self.sent - 1}"

    @property
    def range(self):
        return "-" if self.start is None else f"bytes={self.span}"

    @property
    def cache(self):
        return "HIT" if self.hit else "MISS"


def combined(r):
    return f'{r.client} - - [{r.local}] "{r.line}" {r.status} {r.sent} "-" "Player/1.0"'


def cloudfront(r):
    first, _, last = r.span.partition("-") if r.start is not None else ("-", "", "-")
    path, _, query = r.path.partition("?")
    cells = (r.clock("%Y-%m-%d"), r.clock("%H:%M:%S"), r.edge, r.sent + 400, r.client, r.method, HOST, path, r.status)
    return "\t".join(map(str, (*cells, "Player/1.0", query or "-", r.cache.title(), r.sent, first, last)))


def iis(r):
    path, _, query = r.path.partition("?")
    moment = r.clock("%Y-%m-%d %H:%M:%S")
    return f"{moment} 10.0.0.9 {r.method} {path} {query or '-'} 443 {r.client} Player/1.0+(TV) {r.status} 0 {r.sent} 15"


def cloudflare(r):
    return {
        "CacheCacheStatus": r.cache.lower(),
        "ClientIP": r.client,
        "ClientRequestBytes": 700,
        "ClientRequestHost": HOST,
        "ClientRequestMethod": r.method,
        "ClientRequestURI": r.path,
        "EdgeEndTimestamp": (START + r.second + 9) * 10**9,
        "EdgeResponseBodyBytes": r.sent,
        "EdgeResponseBytes": r.sent + 500,
        "EdgeResponseStatus": r.status,
        "EdgeStartTimestamp": (START + r.second) * 10**9,
        "OriginResponseStatus": 0,
        "RequestHeaders": {} if r.start is None else {"range": r.range},
    }


def fastly(r):
    return {
        "timestamp": r.clock("%Y-%m-%dT%H:%M:%S+0000"),
        "client_ip": r.client,
        "host": HOST,
        "url": r.path,
        "request_method": r.method,
        "request_user_agent": "Player/1.0",
        "response_state": "HIT-CLUSTER" if r.hit else "MISS",
        "response_status": r.status,
        "response_body_size": r.sent,
        "fastly_is_edge": True,
    }


def akamai(r):
    path, _, query = r.path.partition("?")
    fields = {"reqTimeSec": f"{START + r.second}.000", "cliIP": r.client, "statusCode": str(r.status), "reqHost": HOST}
    fields |= {"reqMethod": r.method, "reqPath": path[1:], "queryStr": query or "-", "range": r.span}
    fields |= {
        "bytes": str(r.sent),
        "totalBytes": str(r.sent + 300),
        "cacheStatus": str(int(r.hit)),
        "UA": "Player%2F1",
    }
    return {name: value for name, value in fields.items() if value != "-"}


def caddy(r):
    headers = {"User-Agent": ["Player/1.0"], "Content-Length": ["0"]} | (
        {} if r.start is None else {"Range": [r.range]}
    )
    request = {"remote_ip": r.client, "remote_port": str(r.second), "method": r.method, "host": HOST, "uri": r.path}
    return {
        "level": "info",
        "ts": START + r.second + 0.0,
        "msg": "handled request",
        "request": request | {"headers": headers},
        "bytes_read": 0,
        "duration": 0.25,
        "size": r.sent,
        "status": r.status,
        "resp_headers": {"Server": ["Caddy"], "Date": ["Thu, 01 Jan 2015 00:00:00 GMT"]},
    }


def nginx_json(r):
    fields = {"request_time": "0.250", "time_local": r.local, "remote_addr": r.client, "request": r.line}
    fields |= {"upstream_status": "200", "status": str(r.status), "body_bytes_sent": str(r.sent)}
    return fields | {"http_range": r.range.strip("-"), "upstream_cache_status": r.cache}


def google(r):
    request = {"requestMethod": r.method, "requestUrl": f"https://{HOST}{r.path}", "requestSize": "80"}
    request |= {"status": r.status, "responseSize": str(r.sent), "remoteIp": r.client}
    return {"httpRequest": request | ({"cacheHit": True} if r.hit else {}), "timestamp": r.iso}


def azure(r):
    properties = {"httpMethod": r.method, "requestUri": f"https://{HOST}:443{r.path}", "requestBytes": "80"}
    properties |= {"responseBytes": str(r.sent), "clientIp": r.client, "httpStatusCode": str(r.status)}
    return {"time": r.iso, "properties": properties | {"cacheStatus": r.cache}}


def traefik(r):
    fields = {"ClientAddr": f"{r.client}:{r.second}", "ClientHost": r.client, "DownstreamContentSize": r.sent}
    return fields | {"DownstreamStatus": r.status, "RequestMethod": r.method, "RequestPath": r.path, "StartUTC": r.iso}


OBJECTS = {write.__name__: write for write in (cloudflare, fastly, akamai, caddy, nginx_json, google, azure, traefik)}
LINES = {
    "common": lambda r: f'{r.client} - - [{r.local}] "{r.line}" {r.status} {r.sent}',
    "combined": combined,
    "combined with extras": lambda r: f'{combined(r)} "{r.range}" rt=0.{r.second} "{r.second:032x}" {r.cache}',
    "virtual host": lambda r: f"{HOST}:443 {combined(r)}",
    "behind a balancer": lambda r: f'{combined(r._replace(client=f"10.0.0.{r.second % 3}"))} "{r.client}"',
    "s3": lambda r: (
        f"79a5 films [{r.local}] {r.client} - {r.second:X} REST.{r.method}.OBJECT {r.path[1:].partition('?')[0]} "
        f'"{r.method} /films{r.path} HTTP/1.1" {r.status} - {r.sent} - 70 10 "-" "Player/1.0" - x= SigV4'
    ),
    "squid": lambda r: (
        f"{START + r.second}.000 {r.second:6} {r.client} TCP_{r.cache}/{r.status} {r.sent} {r.method} "
        f"http://{HOST}{r.path} - HIER_DIRECT/198.51.100.1 -"
    ),
    "haproxy": lambda r: (
        f"{r.client}:{40000 + r.second} [{r.clock('%d/%b/%Y:%H:%M:%S.000')}] web~ films/one 0/0/1/2/{r.second} "
        f'{r.status} {r.sent} - - ---- 1/1/0/0/0 0/0 {{{HOST}|{r.range}}} "{r.line}"'
    ),
    "application load balancer": lambda r: (
        f"h2 {r.iso} app/films/50dc {r.client}:{40000 + r.second} 10.0.0.1:80 0.000 0.001 0.000 {r.status} 200 34 "
        f'{r.sent} "{r.method} https://{HOST}:443{r.path} HTTP/2.0" "Player/1.0" - - arn "Root=1-{r.second}"'
    ),
    "classic load balancer": lambda r: (
        f"{r.iso} films {r.client}:{40000 + r.second} 10.0.0.1:80 0.00007 0.001 0.00005 {r.status} 200 0 {r.sent} "
        f'"{r.method} http://{HOST}:80{r.path} HTTP/1.1" "Player/1.0" - -'
    ),
    "envoy": lambda r: (
        f'[{r.iso}] "{r.line}" {r.status} - 0 {r.sent} 226 100 "{r.client}" "Player/1.0" "{r.second}" "{HOST}" "-"'
    ),
    "istio": lambda r: (
        f'[{r.iso}] "{r.line}" {r.status} - via_upstream - "-" 0 {r.sent} 4 4 "{r.client}" "Player/1.0" "{r.second}" '
        f'"{HOST}" "10.0.0.1:80" outbound'
    ),
    "cloudfront": cloudfront,
    "iis": iis,
} | {name: lambda r, write=write: json.dumps(write(r)) for name, write in OBJECTS.items()}
HEADERS = {
    "cloudfront": [
        "#Version: 1.0",
        "#Fields: date time x-edge-location sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status cs(User-Agent) "
        "cs-uri-query x-edge-result-type sc-content-len sc-range-start sc-range-end",
    ],
    "iis": [
        "#Software: Microsoft Internet Information Services 10.0",
        "#Fields: date time s-ip cs-method cs-uri-stem cs-uri-query s-port c-ip cs(User-Agent) sc-status sc-substatus "
        "sc-bytes time-taken",
    ],
}
EXPORTS = [f"{name} as CSV" for name in (*OBJECTS, "cloudfront")]
FORMATS = [*LINES, *EXPORTS]
WITH_RANGES = ["combined with extras", "haproxy", "cloudfront", "cloudflare", "akamai", "caddy", "nginx_json"]
WITH_HITS = ["combined with extras", "squid", "cloudfront", "cloudflare", "fastly", "akamai", "nginx_json", "google"]

PREFIXES = {
    "none": lambda line, n: line,
    "syslog": lambda line, n: f"Mar {n % 28 + 1:2} 20:00:{n % 60:02} edge1 nginx[{n}]: {line}",
    "syslog with a priority": lambda line, n: f"<134>2024-03-01T20:00:{n % 60:02}Z cache-fra1 films[{n}]: {line}",
    "RFC 5424": lambda line, n: f'<14>1 2024-03-01T20:00:{n % 60:02}.1Z edge1 nginx {n} - [a b="c"] {line}',
    "kubernetes": lambda line, n: f"2024-03-01T20:00:00.{n:09}Z stdout F {line}",
    "compose": lambda line, n: f"web-1  | 2024-03-01T20:00:00.{n:09}Z {line}",
    "docker's file": lambda line, n: json.dumps(
        {"log": f"{line}\n", "stream": "stdout", "time": "2020-01-01T00:00:00Z"}
    ),
    "journal": lambda line, n: json.dumps({"__REALTIME_TIMESTAMP": str(n), "_HOSTNAME": "edge1", "MESSAGE": line}),
}


def flattened(fields, above=""):
    flat = {}
    for name, value in fields.items():
        value = value[0] if isinstance(value, list) else value
        flat |= flattened(value, f"{above}{name}.") if isinstance(value, dict) else {above + name: value}
    return flat


def as_rows(name, requests):
    if name == "cloudfront":
        return [dict(zip(HEADERS[name][1].split()[1:], cloudfront(r).split("\t"), strict=True)) for r in requests]
    rows = [flattened(OBJECTS[name](request)) for request in requests]
    names = dict.fromkeys(name for row in rows for name in row)
    return [names | row for row in rows]


def write(name, requests, prefix="none"):
    if name in EXPORTS:
        rows, text = as_rows(name.removesuffix(" as CSV"), requests), io.StringIO()
        csv.writer(text).writerows([rows[0].keys(), *(row.values() for row in rows)])
        lines = text.getvalue().splitlines()
    else:
        lines = [*HEADERS.get(name, ()), *map(LINES[name], requests)]
    return "".join(PREFIXES[prefix](line, number) + "\n" for number, line in enumerate(lines))


def log(*requests):
    return write("combined with extras", requests)
