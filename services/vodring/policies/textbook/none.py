from collections.abc import Iterable

from vodring.policies.base import Change, Policy, View


class NoCache(Policy):
    """Caches nothing: the floor that every other policy is measured from."""

    whole_videos = True

    def on_view(self, view: View) -> Iterable[Change]:
        return ()
