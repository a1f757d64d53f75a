"""Common Media Client Data (CTA-5004), of which we use the session id and the buffer length."""

import re
from urllib.parse import unquote

from multidict import MultiMapping

_PAIR = re.compile(r'(?:^|,)\s*([\w.-]+)(?:=("(?:[^"\\]|\\.)*"|\([^)]*\)|[^,]*))?')
_IN_QUERY = re.compile(r"(?:^|&)CMCD=([^&]*)")
_MILLISECONDS = re.compile(r"\(?\s*([0-9]{1,11})(?![0-9])")  # version 2 gives a list, one for each kind of media


def read_cmcd(headers: MultiMapping[str], query: str) -> tuple[str, float | None]:
    """The session id or "", and the seconds buffered. `query` is still percent-encoded."""
    sent = [*headers.getall("CMCD-Session", ()), *headers.getall("CMCD-Request", ())]
    if in_query := _IN_QUERY.search(query):
        sent.append(unquote(in_query[1]))
    values = {key: value for text in sent for key, value in _PAIR.findall(text)}
    buffered = _MILLISECONDS.match(values.get("bl", ""))
    return values.get("sid", "").strip('"')[:128], int(buffered[1]) / 1000 if buffered else None
