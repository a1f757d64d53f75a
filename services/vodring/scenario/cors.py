"""`network.cors`: the page origins that may read videos, written as a browser sends them."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

_ORIGIN = re.compile(r"([a-z][a-z0-9+.-]*)://([a-z0-9._-]+|\[[0-9a-f:.]+\])(?::([0-9]{1,5}))?/?")
_USUAL_PORTS = {("http", "80"), ("https", "443")}


def _origin(text: str) -> str:
    if text == "*":
        return text
    match = _ORIGIN.fullmatch(text.strip().lower())
    if match is None:
        raise ValueError(f'{text!r} is not a page origin; write "*", or a scheme and host like "http://localhost:3000"')
    scheme, host, port = match.groups()
    return f"{scheme}://{host}" + (f":{port}" if port and (scheme, port) not in _USUAL_PORTS else "")


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Cors = Annotated[tuple[Annotated[str, AfterValidator(_origin)], ...], BeforeValidator(_listed)]
