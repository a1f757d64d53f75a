"""The [links] table."""

from vodring.scenario.section import Section
from vodring.scenario.units import Bandwidth, Duration


class LinkSettings(Section):
    delay: Duration = 0.0  # one way
    jitter: Duration = 0.0
    rate: Bandwidth | None = None


class Links(Section):
    wan: LinkSettings = LinkSettings()
    metro: LinkSettings = LinkSettings()
    lan: LinkSettings = LinkSettings()
    access: LinkSettings = LinkSettings()

    def overridden_by(self, other: "Links") -> "Links":
        """With the keys that `other` was given."""
        given = other.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        own = self.model_dump(mode="json", exclude_none=True)
        return Links.model_validate({kind: table | given.get(kind, {}) for kind, table in own.items()})
