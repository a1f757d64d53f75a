from vodring.sharing.base import Sharing, Way


class Shield(Sharing):
    """A proxy asks only its tracker, which caches and collapses misses. While that is down, it asks the origin."""

    tracker_caches = True
    has_parent = True

    def fallbacks(self) -> list[Way]:
        return self.to_origin()
