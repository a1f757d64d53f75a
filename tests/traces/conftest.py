import pytest

from vodring.scenario import scenario_from
from vodring_loadgen.audience import open_audience


class Replayed:
    def __init__(self, audience):
        self.audience = audience
        self.trace = audience.trace
        self.visits = list(audience.visits())
        self.times = [visit.time for visit in self.visits]
        self.ids = [visit.video.id for visit in self.visits]
        self.sizes = [visit.video.size for visit in self.visits]
        self.proxies = [visit.proxy for visit in self.visits]
        self.watched = [sum(end - start for start, end in visit.parts) for visit in self.visits]
        self.requests = [[(r.after, r.video.id, r.start, r.end) for r in visit.requests] for visit in self.visits]
        self.views = [  # when, which title, and the bytes fetched
            (visit.time, visit.video.title or visit.video.id, sum(r.end - r.start for r in visit.requests) or watched)
            for visit, watched in zip(self.visits, self.watched, strict=True)
        ]
        self.guessed = {guess["setting"]: f"{guess['what']}; {guess['advice']}" for guess in self.trace["guessed"]}
        self.result = (self.times, self.ids, self.sizes, self.proxies, self.watched)

    def warned(self, about):
        """Where and how often, from the one warning or note that has these words."""
        (warning,) = [warning for warning in self.audience.warnings + self.trace["notes"] if about in warning]
        return warning.removeprefix("trace, ").partition(":")[0]


@pytest.fixture(scope="session")
def replay(tmp_path_factory):
    """Replays text or bytes from a file whose name says nothing about its format."""
    path = tmp_path_factory.mktemp("traces") / "trace"

    def run(content, settings=None, catalog=None, **workload):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        scenario = scenario_from({"network": {"proxies": 2}, "workload": {"trace": str(path)} | workload}, settings)
        return Replayed(open_audience(scenario, catalog))

    return run
