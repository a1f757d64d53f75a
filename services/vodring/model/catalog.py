"""The videos that a network serves. Sizes are real-world bytes, whatever `live.shrink` says."""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from vodring.scenario.model import CatalogSettings


@dataclass(frozen=True, slots=True, eq=False)
class Video:
    """One version of one video. It compares by identity: a replaced file is a new Video with the same id."""

    id: str
    size: int  # bytes
    duration: float  # seconds
    version: str = ""  # empty for a generated video
    modified: float = 0.0  # Unix time, for a real file

    @property
    def byte_rate(self) -> float:
        return self.size / self.duration if self.size else 1.0


class Catalog:
    """Videos by id. Iteration order is the order of global popularity that a generated workload starts with."""

    def __init__(self, videos: Iterable[Video] = ()) -> None:
        self._videos = {video.id: video for video in videos}
        self.total_bytes = sum(video.size for video in self._videos.values())

    def __iter__(self) -> Iterator[Video]:
        return iter(self._videos.values())

    def __len__(self) -> int:
        return len(self._videos)

    def get(self, video_id: str) -> Video | None:
        return self._videos.get(video_id)

    def put(self, video: Video) -> None:
        self.remove(video.id)
        self._videos[video.id] = video
        self.total_bytes += video.size

    def remove(self, video_id: str) -> None:
        if old := self._videos.pop(video_id, None):
            self.total_bytes -= old.size


def generate_video(video_id: str, settings: CatalogSettings, rng: random.Random) -> Video:
    if settings.size:
        size = rng.randint(*settings.size)
    else:
        size = max(1, round(rng.uniform(*settings.duration) * settings.bitrate))
    return Video(video_id, size, size / settings.bitrate)


def generate_catalog(settings: CatalogSettings, seed: int) -> Catalog:
    rng = random.Random(f"catalog {seed}")
    return Catalog(generate_video(str(number), settings, rng) for number in range(1, settings.videos + 1))
