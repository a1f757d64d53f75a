"""Quantities as people write them ("3.5Mbit/s", "45/h", "5%"), read into bytes and seconds and written back exactly.

A bare number is refused wherever its unit would be a guess.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated

from pydantic import BeforeValidator, PlainSerializer, PlainValidator

_QUANTITY = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(.*)", re.ASCII | re.DOTALL)
_TYPED_ALIKE = str.maketrans("\xa0\u2009\u202f\xb5", "   \u03bc")  # typographic spaces, and the two signs for micro
_LEAST_BARE_SIZE = 100_000  # bytes; a smaller number without a unit may have been meant as a share, or as gigabytes
_LARGEST = 1e18  # keeps every offset within 63 bits

SECONDS_IN = {
    name: Decimal(seconds)
    for names, seconds in [
        ("us \u03bcs", "0.000001"),
        ("ms", "0.001"),
        ("s sec secs second seconds", "1"),
        ("min mins minute minutes", "60"),
        ("h hr hrs hour hours", "3600"),
        ("d day days", "86400"),
    ]
    for name in names.split()
}
_PREFIXES = (
    {"": 1} | {p: 1000**n for n, p in enumerate("kmgtp", 1)} | {p + "i": 1024**n for n, p in enumerate("kmgtp", 1)}
)
BYTES_IN = {prefix + "b": Decimal(factor) for prefix, factor in _PREFIXES.items()}


def _split(value: object, example: str) -> tuple[Decimal, str]:
    text = str(value) if isinstance(value, str | int | float) else ""
    match = _QUANTITY.fullmatch(text.translate(_TYPED_ALIKE).strip())
    if match is None or match[2].startswith(","):
        raise ValueError(f'cannot read {value!r}; write it like "{example}"')
    number = Decimal(match[1])
    if number < 0:
        raise ValueError(f"{value!r} is negative")
    return number, match[2]


def _scale(value: object, number: Decimal, unit: str, units: Mapping[str, Decimal], example: str) -> Decimal:
    if not unit and number == 0:
        return number
    if not unit:
        raise ValueError(f'{value!r} has no unit; write it like "{example}"')
    if unit.lower() not in units:
        raise ValueError(f'{value!r} has the unknown unit "{unit}"; write it like "{example}"')
    scaled = number * units[unit.lower()]
    if scaled > _LARGEST:
        raise ValueError(f"{value!r} is too large")
    return scaled


def parse_integer(value: object) -> int:
    """A whole number, also written 1e4, "3" or "10_000". True and 2.5 are refused."""
    if type(value) is int:
        return value
    text = str(value).strip() if isinstance(value, str | float) else ""
    match = _QUANTITY.fullmatch(re.sub(r"(?<=\d)_(?=\d)", "", text))
    # "10.000" is ten in one country and ten thousand in another.
    doubtful = isinstance(value, str) and re.fullmatch(r"\d{1,3}\.\d{3}", text)
    if match is None or match[2] or doubtful or (number := Decimal(match[1])) != number.to_integral_value():
        raise ValueError(f"should be a whole number, like 10000 or 1e4, not {value!r}")
    if abs(number) > _LARGEST:
        raise ValueError(f"{value!r} is too large")
    return int(number)


def parse_duration(value: object) -> float:
    """Seconds."""
    return float(_scale(value, *_split(value, "100ms"), SECONDS_IN, '100ms", "30s", "10min" or "2h'))


def parse_size(value: object) -> int:
    """Bytes. A bare number is a count of bytes."""
    number, unit = _split(value, "1MiB")
    if unit.endswith("b") and unit[0].isupper():
        raise ValueError(f'{value!r} could be bits or bytes; write "{number}{unit[:-1]}B" for bytes')
    size = _scale(value, number, unit or "B", BYTES_IN, '1MiB" or "40GB')
    if 0 < size < 1:
        raise ValueError(f'{value!r} is less than a byte; write it like "1MiB" or "40GB"')
    return int(size)


def parse_bandwidth(value: object) -> float:
    """Bytes a second, from bits ("3.5Mbit/s", "100Mbps") or bytes ("1MB/s")."""
    number, unit = _split(value, "3.5Mbit/s")
    match = re.fullmatch(r"([kKmMgGtTpP]i?)?(bits?|b|B)(?:/s|ps)", unit)
    if match is None:
        raise ValueError(f'{value!r} is not a data rate; write it like "3.5Mbit/s" or "1MB/s"')
    rate = float(number * _PREFIXES[(match[1] or "").lower()] / (1 if match[2] == "B" else 8))
    if not 1e-3 <= rate <= _LARGEST:
        raise ValueError(f"{value!r} must be above zero and below an exabyte a second; leave it out for no limit")
    return rate


def parse_frequency(value: object) -> float:
    """Events a second."""
    number, unit = _split(value, "45/h")
    seconds = SECONDS_IN.get(unit.removeprefix("/").strip().lower()) if unit.startswith("/") else None
    if seconds is None or not 1e-12 <= number / seconds <= _LARGEST:
        raise ValueError(f'{value!r} is not a rate above zero; write it like "45/h" or "2/s"')
    return float(number / seconds)


def parse_share(value: object) -> float:
    """A fraction from 0 to 1, written "5%" or 0.05."""
    number, unit = _split(value, "5%")
    share = number / 100 if unit == "%" else number
    if unit not in ("", "%") or share > 1:
        raise ValueError(f'{value!r} is not a share; write it like "5%", from "0%" to "100%"')
    return float(share)


@dataclass(frozen=True, slots=True)
class Portion:
    """So many bytes, or a share of a whole that is known later."""

    share: float | None = None
    size: int = 0

    def of(self, whole: int) -> int:
        return self.size if self.share is None else round(self.share * whole)

    def __str__(self) -> str:
        return write_size(self.size) if self.share is None else write_share(self.share)


def parse_portion(value: object) -> Portion:
    if isinstance(value, Portion):
        return value
    number, unit = _split(value, '5%" or "40GB')
    if unit == "%":
        return Portion(share=parse_share(value))
    if not unit and 0 < number < _LEAST_BARE_SIZE:
        raise ValueError(f'{value!r} has no unit; write a share like "5%" or a size like "40GB"')
    return Portion(size=parse_size(value))


def _digits(number: float | Decimal) -> str:
    return f"{Decimal(str(number)).normalize():f}"


def _write(amount: float, units: Mapping[str, float]) -> str:
    """In the first unit that needs at most two decimals, else in the last."""
    for unit, factor in units.items():
        number = Decimal(str(amount)) / Decimal(str(factor))
        if number >= 1 and number * 100 % 1 == 0:
            return _digits(number) + unit
    return _digits(number) + unit


def write_duration(seconds: float) -> str:
    if 0 < seconds < 1:
        return _write(seconds, {"ms": 0.001})
    return _write(seconds, {u: f for u, f in {"h": 3600, "min": 60, "s": 1}.items() if f == 1 or seconds % f == 0})


def write_size(size: int) -> str:
    return _write(size, {"TB": 1e12, "GB": 1e9, "GiB": 2**30, "MB": 1e6, "MiB": 2**20, "kB": 1e3, "KiB": 2**10, "B": 1})


def write_bandwidth(rate: float) -> str:
    return _write(rate, {"Gbit/s": 125e6, "Mbit/s": 125e3, "kbit/s": 125, "B/s": 1})


def write_frequency(rate: float) -> str:
    for unit, seconds in (("/s", 1), ("/min", 60), ("/h", 3600), ("/d", 86400)):
        written = _digits(round(rate * seconds, 3)) + unit
        if rate * seconds >= 1 and parse_frequency(written) == rate:
            return written
    return _digits(rate) + "/s"


def write_share(share: float) -> str:
    return _digits(Decimal(str(share)) * 100) + "%"


def about_size(size: float) -> str:
    """Rounded for reading: "1.58 GB"."""
    power = min(int(math.log10(max(abs(size), 1) * 1.0005)) // 3, 5)
    return f"{size / 1000**power:.3g} {('B', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def about_duration(seconds: float) -> str:
    """Rounded for reading: "230 ms"."""
    for unit, factor, below in (("ms", 0.001, 0.9995), ("s", 1, 600), ("min", 60, 7200)):
        if seconds < below:
            return f"{seconds / factor:.3g} {unit}"
    return f"{seconds / 3600:,.1f} h"


Integer = Annotated[int, BeforeValidator(parse_integer)]
Duration = Annotated[float, BeforeValidator(parse_duration), PlainSerializer(write_duration)]
Size = Annotated[int, BeforeValidator(parse_size), PlainSerializer(write_size)]
Bandwidth = Annotated[float, BeforeValidator(parse_bandwidth), PlainSerializer(write_bandwidth)]
Frequency = Annotated[float, BeforeValidator(parse_frequency), PlainSerializer(write_frequency)]
Share = Annotated[float, BeforeValidator(parse_share), PlainSerializer(write_share)]
ShareOrSize = Annotated[Portion, PlainValidator(parse_portion), PlainSerializer(str)]
