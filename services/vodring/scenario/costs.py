"""The [costs] table: prices in the user's currency."""

from vodring.scenario.section import Section


class Costs(Section):
    origin: str | None = None
    cache: str | None = None
