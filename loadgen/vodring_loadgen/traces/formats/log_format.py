"""Turns a format in nginx's notation, like `$remote_addr [$time_local] "$request"`, into a regular expression."""

import re
from collections.abc import Mapping

QUOTED = r'[^"\\]*+(?:\\.[^"\\]*+)*+'
_PREFIX = r"(?:|.{1,512}?(?<=\s))"  # from syslog or a container. It is bounded, so that no line takes long
_VARIABLE = re.compile(r"\$(?:\{(\w+)\}|(\w+))")
_DIRECTIVE = re.compile(r"\s*(?:log_format\s+\w+\s+(?:escape=\w+\s+)?)?((?:'[^']*'\s*)+);?\s*")
_COUNT = r"\+?\d++|-"
_SHAPES = {
    "status": r"\d{3}(?!\d)|-1?",
    "body_bytes_sent": _COUNT,
    "bytes_sent": _COUNT,
    "bytes_received": _COUNT,
    "msec": r"\d{9,10}\.\d++",
    "time_iso8601": r"\d{4}-\d\d-\d\dT[\d:.]++(?:Z|[+-]\d\d:?\d\d)?",
    "time_local": r"\d\d?/\w{3}/\d{4}:[\d:.]++(?: [+-]\d{4})?",
    "request_method": r"[A-Z_-]++",
    "is_args": r"\??",
}
_RUN_ON = {"host": r'[^\s/"]*+', "http_host": r'[^\s/"]*+', "server_name": r'[^\s/"]*+', "uri": r'[^\s?"]*+'}
_WITH_SPACES = {
    "request": r"\S++ \S++ (?i:HTTP)/[\d.]++|-",
    "http_user_agent": r".{0,1000}?",
    "sent_http_content_range": r"bytes \S++|\S*+",
}
_WORD = r"\S*+(?:(?:(?<=,)| :) \S++)*+"  # nginx writes lists like "502, 200" and "502 : 200"


def compile_format(text: str, shapes: Mapping[str, str] | None = None) -> tuple[re.Pattern[str], list[str]]:
    """The expression, and its groups' names. Raises ValueError with advice. `shapes` says what variables look like."""
    if directive := _DIRECTIVE.fullmatch(text):
        text = "".join(re.findall(r"'([^']*)'", directive[1]))
    text = text.replace(r"\t", "\t").replace(r"\"", '"').strip()
    variables = list(_VARIABLE.finditer(text))
    if not variables:
        example = """'$remote_addr [$time_local] "$request" $status $body_bytes_sent'"""
        raise ValueError(f"it has no $variables; write it in nginx's notation and in single quotes, like {example}")
    names = [variable[1] or variable[2] for variable in variables]
    between = _VARIABLE.sub("\0", text.replace("\0", "")).split("\0")
    parts = [_PREFIX, _literal(between[0])]
    for place, name in enumerate(names):
        before, after = between[place][-1:], between[place + 1][:1]
        shape = (shapes or {}).get(name) or _SHAPES.get(name)
        if shape is None and not after and place + 1 < len(names):
            shape = _RUN_ON.get(name)
            if shape is None:
                raise ValueError(f"nothing shows where ${name} ends and ${names[place + 1]} starts; write them as one")
        shape = shape or _shape(name, before, after, first=not place and not before)
        parts += [f"({shape})", _literal(between[place + 1])]
    return re.compile("".join(parts)), names


def _shape(name: str, before: str, after: str, first: bool) -> str:
    if after == '"':
        return QUOTED
    if not after:
        return r"[^\n]*+" if name == "http_user_agent" or before == "\t" else _WITH_SPACES.get(name, _WORD)
    if after == " ":
        return _WITH_SPACES.get(name, _WORD)
    return f"[^{re.escape(after)}{' ' if first else ''}\n]*+"


def _literal(text: str) -> str:
    return " ++".join(map(re.escape, re.split(" +", text)))
