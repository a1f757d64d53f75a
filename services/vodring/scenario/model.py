"""A scenario, and its smaller tables. docs/reference/scenarios.md describes each key."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import ConfigDict, Field, PrivateAttr, model_validator

from vodring.scenario.caching import Caching
from vodring.scenario.catalog import CatalogSettings
from vodring.scenario.cors import Cors
from vodring.scenario.costs import Costs
from vodring.scenario.links import Links
from vodring.scenario.section import Section, dotted
from vodring.scenario.sites import SiteSettings
from vodring.scenario.units import Bandwidth, Duration, Integer, Portion, ShareOrSize, Size
from vodring.scenario.viewers import Viewers
from vodring.scenario.workload import Workload

Count = Annotated[Integer, Field(ge=1)]


class Disk(Section):
    """A proxy's disk, from which the two-phase paper's equation 5-1 gives its stream limit."""

    seek: Duration = 0.0085
    rotation: Duration = 0.0042
    rate: Bandwidth = 40e6
    block: Size = Field(94_000, gt=0)
    round: Duration = 0.25

    @property
    def streams(self) -> int:
        return int((self.round - 2 * self.seek) / (self.rotation + self.block / self.rate) + 1e-9)

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self.require(self.streams >= 1, "this disk cannot feed one stream; lengthen round")


class Network(Section):
    groups: Integer = Field(1, ge=1, le=200)
    proxies: Integer = Field(1, ge=1, le=200)
    proxy_cache: ShareOrSize = Portion(share=0.05)
    tracker_cache: ShareOrSize = Portion()
    node_caches: dict[str, ShareOrSize] | None = None  # by node, for those that differ from the rest
    proxy_streams: Count | None = None
    tracker_streams: Count | None = None
    origin_streams: Count | None = None
    proxy_bandwidth: Bandwidth | None = None
    tracker_bandwidth: Bandwidth | None = None
    origin_bandwidth: Bandwidth | None = None
    disk: Disk | None = None
    report_interval: Duration = 0.1  # how long a node gathers news before telling the others
    cors: Cors = ()  # page origins that may read videos


class Live(Section):
    speedup: float = Field(1.0, gt=0, le=1e9)
    shrink: Integer = Field(1, ge=1, le=10**12)
    emulate_links: bool = True


class Limits(Section):
    """What a live node accepts from one client. Sizes are bytes on the wire and times are real."""

    ranges: Count = 16
    header: Size = Field(8192, ge=256)
    message: Size = Field(16 * 2**20, ge=4096)
    connections: Count = 4096
    idle: Duration = Field(60.0, gt=0)


class Fault(Section):
    target: str
    kind: Literal["crash", "hang", "cut", "slow"] = "crash"
    at: Duration = 0.0
    until: Duration | None = None
    factor: float = Field(10.0, ge=1, le=1e6)  # "slow" multiplies delays and divides rates by it

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self.require(self.until is None or self.until > self.at, "until must come after at")


class ScheduledChange(Section):
    """Every other key is a setting that takes its new value then, such as `links.wan.delay`."""

    model_config = ConfigDict(extra="allow")

    at: Duration = 0.0

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        """They are checked when the network is set up, which knows what may change."""
        return table

    @property
    def settings(self) -> dict[str, Any]:
        """By dotted key."""
        extra = dict(self.model_extra or {})
        return dotted(extra.pop("set") if isinstance(extra.get("set"), dict) else {}) | dotted(extra)


class Group(NamedTuple):
    """A site with every key filled in. Without [[sites]], the groups are alike, and are named "1", "2" and so on."""

    name: str
    proxies: int
    proxy_cache: Portion
    tracker_cache: Portion
    rate: float  # views a second at each proxy
    time_zone: float  # seconds by which its daily cycle is ahead
    caching: Caching
    links: Links


class Scenario(Section):
    seed: Integer = Field(1, ge=0)
    catalog: CatalogSettings = CatalogSettings()
    network: Network = Network()
    caching: Caching = Caching()
    links: Links = Links()
    workload: Workload = Field(default_factory=lambda: Workload.model_validate({}))
    live: Live = Live()
    limits: Limits = Limits()
    faults: tuple[Fault, ...] = ()
    changes: tuple[ScheduledChange, ...] = ()
    sites: tuple[SiteSettings, ...] = Field((), max_length=200)
    viewers: Viewers = ()
    costs: Costs | None = None

    _source: str = PrivateAttr("scenario")

    @property
    def source(self) -> str:
        """The file or built-in name that it came from, for messages."""
        return self._source

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        """In ring order: the first has tracker-1."""
        sites = self.sites or [SiteSettings(name=str(number + 1)) for number in range(self.network.groups)]
        return tuple(map(self._filled_in, sites))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        copy = super().model_copy(update=update, deep=deep)
        vars(copy).pop("groups", None)  # they were worked out from the old tables
        return copy

    def _filled_in(self, site: SiteSettings) -> Group:
        caching = {key: value for key in ("policy", "sharing", "slice") if (value := getattr(site, key)) is not None}
        return Group(
            site.name,
            site.proxies or self.network.proxies,
            site.proxy_cache or self.network.proxy_cache,
            site.tracker_cache or self.network.tracker_cache,
            site.rate or self.workload.rate,
            site.time_zone,
            self.caching.model_copy(update=caching) if caching else self.caching,
            self.links.overridden_by(site.links) if site.links.model_fields_set else self.links,
        )

    def to_dict(self) -> dict[str, Any]:
        """Every key as a file would give it; `scenario_from` reads it back."""
        return self.model_dump(mode="json", exclude_none=True)

    @model_validator(mode="before")
    @classmethod
    def _default_cache_without_a_catalogue(cls, table: Any) -> Any:
        catalog, network = (table.get(key, {}) if isinstance(table, dict) else None for key in ("catalog", "network"))
        if (
            isinstance(catalog, dict)
            and isinstance(network, dict)
            and catalog.get("origin")
            and not catalog.get("paths")
        ):
            return table | {"network": {"proxy_cache": "256MB"} | network}
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [site.name.casefold() for site in self.sites]
        twice = next((site.name for site in self.sites if names.count(site.name.casefold()) > 1), None)
        self.require(twice is None, f'sites: two sites are named "{twice}"')
        self.require(
            not self.sites or self.network.groups in (1, len(self.sites)),
            f"network.groups: [[sites]] lists {len(self.sites)} groups; remove network.groups",
        )
        if self.catalog.origin and not self.catalog.paths:
            self._require_sizes()
        return self.require(
            not self.catalog.real or self.live.shrink == 1,
            "live.shrink: real files cannot be shrunk; set live.shrink = 1 or remove catalog.directory or .origin",
        )

    def _require_sizes(self) -> None:
        caches = {f"network.node_caches.{node}": size for node, size in (self.network.node_caches or {}).items()}
        for group in self.groups:
            where = f"sites.{group.name}" if self.sites else "network"
            caches |= {f"{where}.proxy_cache": group.proxy_cache, f"{where}.tracker_cache": group.tracker_cache}
        for key, size in caches.items():
            self.require(
                not size.share,
                f"{key}: a share needs the size of catalog.origin's videos, which is not known; "
                'give a size such as "2GB", or list the videos in catalog.paths',
            )
