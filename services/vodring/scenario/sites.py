"""The [[sites]] tables: groups that differ from each other."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer

from vodring.scenario.caching import SliceSize
from vodring.scenario.links import Links
from vodring.scenario.section import Section, check_name
from vodring.scenario.units import Frequency, Integer, ShareOrSize, parse_duration, write_duration


def _parse_time_zone(value: object) -> float:
    """Seconds ahead of the scenario's clock."""
    text = str(value).strip()
    if clock := re.fullmatch(r"(?:UTC|GMT)?([+-])(\d{1,2})(?::([0-5]\d))?", text):
        seconds = int(clock[2]) * 3600.0 + int(clock[3] or 0) * 60
        sign = clock[1]
    else:
        try:
            seconds, sign = parse_duration(text.lstrip("+-")), text[:1]
        except ValueError:
            raise ValueError(f'cannot read {value!r}; write an offset like "+9h", "-5h" or "+05:30"') from None
    if seconds > 86400:
        raise ValueError(f"{value!r} is more than a day")
    return -seconds if sign == "-" else seconds


def _write_time_zone(seconds: float) -> str:
    return ("-" if seconds < 0 else "+") + write_duration(abs(seconds))


def _only_those_given(links: Links) -> dict[str, Any]:
    return links.model_dump(mode="json", exclude_unset=True, exclude_none=True)


class SiteSettings(Section):
    """A key that is left out comes from [network], [caching], [workload] or [links]."""

    name: Annotated[str, Field(coerce_numbers_to_str=True), AfterValidator(check_name)]
    proxies: Annotated[Integer, Field(ge=1, le=200)] | None = None
    proxy_cache: ShareOrSize | None = None
    tracker_cache: ShareOrSize | None = None
    rate: Frequency | None = None  # of views, at each proxy
    time_zone: Annotated[float, BeforeValidator(_parse_time_zone), PlainSerializer(_write_time_zone)] = 0.0
    policy: str | None = None
    sharing: str | None = None
    slice: SliceSize | None = None
    links: Annotated[Links, PlainSerializer(_only_those_given)] = Links()
