"""The [costs] table: prices in the user's currency, and what a month costs at them."""

import re
from decimal import Decimal
from typing import Annotated, Self

from pydantic import BeforeValidator, PlainSerializer, model_validator

from vodring.scenario.section import Section
from vodring.scenario.units import BYTES_IN

MONTH = 30 * 86400  # seconds

_PRICE = re.compile(
    r"[$€£¥]?\s*(\d+\.?\d*(?:e[+-]?\d{1,2})?|\.\d+)\s*[$€£¥]?\s*/\s*([kKmMgGtTpP]i?[Bb]|B)\s*(?:[/-]\s*([a-z]+))?",
    re.ASCII,
)
_IN_A_MONTH = {
    name: times
    for names, times in [
        ("h hour", Decimal(720)),
        ("d day", Decimal(30)),
        ("mo month", Decimal(1)),
        ("y yr year", 1 / Decimal(12)),
    ]
    for name in names.split()
}
_DEAREST = 1e12  # for a gigabyte


def _parse_price(value: object, rented: bool) -> float:
    """For a gigabyte; if it is `rented`, for a gigabyte and a month."""
    example = "0.01/GB/month" if rented else "0.02/GB"
    if value in (0, "0") and not isinstance(value, bool):
        return 0.0
    match = _PRICE.fullmatch(value.strip()) if isinstance(value, str) else None
    if match is None:
        raise ValueError(f'cannot read {value!r}; write a price like "{example}"')
    amount, size, period = match.groups()
    if size.endswith("b") and size[0].isupper():
        raise ValueError(f'{value!r} could be for bits or bytes; write a price like "{example}"')
    if rented and period not in _IN_A_MONTH:
        raise ValueError(f'{value!r} must say for how long (hour, day, month or year); write it like "{example}"')
    if period and not rented:
        raise ValueError(f'{value!r} names a time, but traffic is paid for by the byte; write it like "{example}"')
    price = float(Decimal(amount) * BYTES_IN["gb"] / BYTES_IN[size.lower()] * (_IN_A_MONTH[period] if rented else 1))
    if price > _DEAREST:
        raise ValueError(f"{value!r} is too large")
    return price


def _write_price(price: float, unit: str) -> str:
    return f"{Decimal(str(price)).normalize():f}/{unit}"


TrafficPrice = Annotated[
    float, BeforeValidator(lambda value: _parse_price(value, False)), PlainSerializer(lambda p: _write_price(p, "GB"))
]
StoragePrice = Annotated[
    float,
    BeforeValidator(lambda value: _parse_price(value, True)),
    PlainSerializer(lambda price: _write_price(price, "GB/month")),
]


class Costs(Section):
    """A price that is left out is zero."""

    origin: TrafficPrice | None = None  # for each GB that the origin sends
    cache: StoragePrice | None = None  # for each GB of cache, used or not, for a month

    def monthly(self, origin_rate: float, cache_bytes: int) -> dict[str, float]:
        """`origin_rate` is in bytes a second, and `cache_bytes` is the size of all the caches together."""
        origin, cache = (self.origin or 0) * origin_rate * MONTH / 1e9, (self.cache or 0) * cache_bytes / 1e9
        return {"origin": origin, "cache": cache, "total": origin + cache}

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.origin is not None or self.cache is not None
        return self.require(given, 'give a price, like origin = "0.02/GB" or cache = "0.01/GB/month"')
