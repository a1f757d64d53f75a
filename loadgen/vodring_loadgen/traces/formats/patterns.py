"""Logs whose lines have a fixed layout. A format is that layout in nginx's notation, with its vendor's field names."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from vodring_loadgen.traces.formats.envelopes import without_prefix
from vodring_loadgen.traces.formats.log_format import QUOTED, compile_format
from vodring_loadgen.traces.memo import Memo
from vodring_loadgen.traces.records import Chunk, numbered_blocks
from vodring_loadgen.traces.repairs import Repairs

Columns = dict[str, Sequence[str]]

_TWO_QUOTED = re.compile(rf'(?<!\S)"({QUOTED})" "(?!bytes[= ])({QUOTED})"(?: "([\da-fA-F:., ]++)")?')
_ADDRESS = re.compile(r"\d{1,3}(?:\.\d{1,3}){3}|(?=.*::|(?:.*?:){7})[\da-fA-F:.]{2,45}")
_VIRTUAL_HOST = re.compile(r"[\w.-]{0,250}[a-z]:\d{2,5}|(?:[\w-]{1,63}\.){1,8}[a-z]{2,20}")
_SECOND_COUNT = re.compile(r" (\d++)(?!\S)")
_AGENT = re.compile(r"[{|]([A-Z][^|}/]{0,60}/\d[^|}]*)")
_EXTRAS = {
    "range": re.compile(r"bytes=(?:\d+-\d*|-\d+)(?:, ?\d*-\d*)*"),
    "content_range": re.compile(r"bytes \d+-\d+/(?:\d+|\*)"),
    "cache_status": re.compile(
        r"(?<![\w/.-])(?:HIT|MISS|EXPIRED|STALE|UPDATING|REVALIDATED|BYPASS|PASS|TCP_\w+|hit|miss|pass)(?![\w/.-])"
    ),
}


class Pattern(NamedTuple):
    name: str
    expression: re.Pattern[str]
    fields: list[str]
    refine: Callable[[Columns], None] | None = None  # splits or mends columns
    called: str = ""  # in messages


def _filled(columns: Columns, names: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    columns.update((name, cells) for name, cells in zip(names, zip(*rows, strict=True), strict=True) if any(cells))


def _read_extras(text: str) -> list[str]:
    """Fields that a server was told to add have no names here, so only those with a telling form are read."""
    return [found[0] if (found := form.search(text)) else "" for form in _EXTRAS.values()]


def _read_head(head: str) -> tuple[str, str, str]:
    """The client, the user and the virtual host, from what stands before the time."""
    words = head.split()
    if len(words) == 3 and words[1] == "-" and ".log" not in words[0]:
        return words[0], words[2].strip("-"), ""
    words = without_prefix(head).split() or [""]
    host = words[-4] if len(words) > 3 and _VIRTUAL_HOST.fullmatch(words[-4]) else ""
    addresses = [word for word in (word.strip('[],"()') for word in words[-12:]) if _ADDRESS.fullmatch(word)]
    user = words[-1].strip("-") if len(words) > 2 and words[-2] == "-" else ""
    if not addresses or (len(words) > 2 and words[-2] == "-" and words[-3] not in addresses and words[-3][0].isalnum()):
        addresses = words[-3:][:1]  # a host's name
    return " ".join(addresses), user, host


def _read_tail(tail: str) -> list[str]:
    quoted = _TWO_QUOTED.search(tail)
    referrer, agent, forwarded = quoted.groups("") if quoted else ("", "", "")
    if quoted and not referrer.startswith("bytes"):
        tail = tail[: quoted.start()] + tail[quoted.end() :]
    forwarded = forwarded if _ADDRESS.fullmatch(forwarded.partition(",")[0]) else ""
    return [referrer, agent, forwarded, *_read_extras(tail), tail.strip(' "-')]


_tails = Memo(_read_tail)


def _refine_access_log(columns: Columns) -> None:
    _filled(columns, ("remote_addr", "remote_user", "host"), list(map(_read_head, columns.pop("head"))))
    names = ("http_referer", "http_user_agent", "http_x_forwarded_for", *_EXTRAS, "other fields")
    _filled(columns, names, _tails.each(columns.pop("tail")))


def _point_out_a_second_count(columns: Columns, repairs: Repairs) -> None:
    """Some formats have the request's length first, and the response's after it."""
    pairs = list(zip(columns["body_bytes_sent"][:50], map(_SECOND_COUNT.match, columns["tail"][:50]), strict=True))
    if (
        all(second for _, second in pairs)
        and all(len(first) <= 4 for first, _ in pairs)
        and any(second and len(second[1]) > 5 for _, second in pairs)
    ):
        what = "two numbers follow the status, and the first was taken as the bytes sent"
        repairs.guess(what, "log_format", "give the server's format in workload.log_format")


def _refine_haproxy(columns: Columns) -> None:
    captured = [text[text.find("{") :] if "{" in text else "" for text in columns["other_fields"]]
    agents = (_AGENT.search(text.partition("}")[0]) for text in captured)
    rows = [[agent[1] if agent else "", *_read_extras(text)] for agent, text in zip(agents, captured, strict=True)]
    _filled(columns, ("user_agent", *_EXTRAS), rows)


def _refine_s3(columns: Columns) -> None:
    fields = (columns[name] for name in ("bucket", "operation", "key", "request_uri"))
    columns["request_uri"] = list(map(_s3_request, *fields))


def _s3_request(bucket: str, operation: str, key: str, request: str) -> str:
    if not operation.endswith(".OBJECT"):  # a listing is a GET too, but fetches no object
        return "GET / HTTP/1.1"
    path = request.partition(" ")[2].partition(" ")[0].partition("?")[0]
    has_bucket = path.count("/") > key.count("/") + 1
    return request.replace(f" /{bucket}/", " /", 1) if has_bucket else request


def _pattern(name: str, layout: str, refine: Callable[[Columns], None] | None = None, **shapes: str) -> Pattern:
    return Pattern(name, *compile_format(layout, shapes), refine, f"the {name} format")


_ENVOY = '[$time_iso8601] "$request" $status $response_flags {}$bytes_received $bytes_sent $duration $upstream_time '
_ENVOY += '"$x_forwarded_for" "$user_agent" "$request_id" "$authority"'
_ADDRESS_BEFORE_PORT = r"\S{1,47}"

ACCESS_LOG = Pattern(
    "access-log",
    re.compile(
        r'(.{0,1024}?)\[(\d[^\]]{9,39})\] (?:[^\s"\\]++ ){0,4}'
        rf'"({QUOTED})" (\d{{3}}) (\d{{1,18}}|-)(?!\S)(.*)'
    ),
    ["head", "time_local", "request", "status", "body_bytes_sent", "tail"],
    _refine_access_log,
    "the common or the combined log format",
)
# Where two fit, the earlier one is meant.
PATTERNS = (
    _pattern(
        "s3",
        '$bucket_owner $bucket [$time_local] $remote_ip $requester $request_id $operation $key "$request_uri" '
        '$status $error_code $bytes_sent $object_size $total_time $turn_around_time "$referer" "$user_agent"',
        _refine_s3,
    ),
    _pattern("squid", "$msec $elapsed $client $result_code/$status $bytes_sent $request_method $url $user $peer $type"),
    _pattern(
        "haproxy",
        '$client_ip:$port [$time_local] $frontend $backend $timers $status $bytes_sent $other_fields"$request"',
        _refine_haproxy,
        client_ip=_ADDRESS_BEFORE_PORT,
        timers=r"[-+\d]++(?:/[-+\d]++){4}",
        other_fields=r'[^"]*+',
    ),
    _pattern(
        "aws-load-balancer",
        "$time_iso8601 $elb $client_ip:$port $target $request_processing_time $target_processing_time "
        '$response_processing_time $status $target_status_code $bytes_received $bytes_sent "$request" "$user_agent"',
        client_ip=_ADDRESS_BEFORE_PORT,
    ),
    _pattern("envoy", _ENVOY.format("")),
    _pattern("istio", _ENVOY.format('$code_details $termination_details "$failure_reason" ')),
    ACCESS_LOG,
)


def best_pattern(sample: list[str]) -> Pattern | None:
    fits = [sum(bool(pattern.expression.match(line[:4096])) for line in sample) for pattern in PATTERNS]
    return PATTERNS[fits.index(max(fits))] if any(fits) else None


def read_pattern(pattern: Pattern, text: Iterator[str], first: int, repairs: Repairs) -> Iterator[Chunk]:
    for numbers, block in numbered_blocks(text, first):
        matches = list(map(pattern.expression.match, block))
        lines: Sequence[int] = numbers
        if None in matches:
            lines = [number for number, match in zip(numbers, matches, strict=True) if match]
            for number, line, match in zip(numbers, block, matches, strict=True):
                if not match and line.strip(" \t\n\x1a"):
                    repairs.count_unreadable(f"it is not in {pattern.called}", number)
        if lines:
            cells = zip(*[match.groups() for match in matches if match], strict=True)
            columns: Columns = dict(zip(pattern.fields, cells, strict=True))
            if pattern is ACCESS_LOG:
                _point_out_a_second_count(columns, repairs)
            if pattern.refine:
                pattern.refine(columns)
            yield Chunk.of_columns(lines, columns)
