"""The videos that a network serves. Sizes are real-world bytes, whatever `live.shrink` says."""

import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from vodring.model.ladder import even_segments, measured_segments
from vodring.model.segments import Segments
from vodring.scenario.catalog import CatalogSettings
from vodring.scenario.movie import read_movie


@dataclass(frozen=True, slots=True, eq=False)
class Video:
    """One version of one sequence of bytes: a plain video, or a rendition of a title.

    It compares by identity: a replaced file is a new Video with the same id.
    """

    id: str
    size: int  # bytes
    duration: float  # seconds
    version: str = ""  # empty for a generated video
    modified: float = 0.0  # Unix time, for a real file
    title: str = ""  # for a rendition, its title's id
    segments: Segments | None = None  # for a rendition
    byte_rate: float = field(init=False, repr=False)  # bytes a second; stored, because every request reads it

    def __post_init__(self) -> None:
        object.__setattr__(self, "byte_rate", self.size / self.duration if self.size and self.duration else 1.0)


@dataclass(frozen=True, slots=True, eq=False)
class Title:
    """What a viewer chooses to watch. A plain video is a title with one rendition, and has that video's id."""

    id: str
    duration: float  # seconds
    renditions: tuple[Video, ...]  # lowest bit rate first
    byte_rates: tuple[float, ...]  # bytes a second, as the manifest declares them for each rendition
    audio: tuple[Video, ...] = ()  # separate tracks
    audio_choices: tuple[int | None, ...] = ()  # each rendition's place in `audio`, if that is not always the first

    @classmethod
    def plain(cls, video: Video) -> "Title":
        return cls(video.id, video.duration, (video,), (video.byte_rate,))

    @property
    def videos(self) -> tuple[Video, ...]:
        return self.renditions + self.audio

    def audio_for(self, rung: int) -> Video | None:
        """The track that a player fetches beside this rendition. None if its sound is inside it."""
        place = self.audio_choices[rung] if self.audio_choices else 0
        return self.audio[place] if self.audio and place is not None else None


class Catalog:
    """Videos by id, renditions among them. Titles come in the order of popularity that a workload starts with."""

    def __init__(self, videos: Iterable[Video] = (), titles: Iterable[Title] = ()) -> None:
        """The renditions of `titles` need not be among `videos`."""
        self._titles = {title.id: title for title in titles}
        self._videos = {video.id: video for video in videos}
        self._videos.update((video.id, video) for title in self._titles.values() for video in title.videos)
        self.total_bytes = sum(video.size for video in self._videos.values())

    def __iter__(self) -> Iterator[Video]:
        return iter(self._videos.values())

    def __len__(self) -> int:
        return len(self._videos)

    def copy(self) -> "Catalog":
        return Catalog(self, self._titles.values())

    @property
    def has_renditions(self) -> bool:
        return bool(self._titles)

    def get(self, video_id: str) -> Video | None:
        return self._videos.get(video_id)

    def titles(self) -> Iterator[Title]:
        """Those with renditions first, then the plain videos."""
        yield from self._titles.values()
        yield from (Title.plain(video) for video in self if not video.title)

    def title(self, title_id: str) -> Title | None:
        video = self._videos.get(title_id)
        return self._titles.get(title_id) or (Title.plain(video) if video and not video.title else None)

    def put(self, video: Video) -> None:
        self.remove(video.id)
        self._videos[video.id] = video
        self.total_bytes += video.size

    def remove(self, video_id: str) -> None:
        if old := self._videos.pop(video_id, None):
            self.total_bytes -= old.size

    def put_title(self, title: Title) -> None:
        """Its renditions are put one by one, so that a node can forget the versions that they replace."""
        self._titles[title.id] = title

    def remove_title(self, title_id: str) -> None:
        self._titles.pop(title_id, None)


def generate_video(video_id: str, settings: CatalogSettings, rng: random.Random) -> Video:
    if settings.size:
        size = rng.randint(*settings.size)
    else:
        size = max(1, round(rng.uniform(*settings.duration) * settings.bitrate))
    return Video(video_id, size, size / settings.bitrate)


def ladder_title(title_id: str, byte_rates: Sequence[float], ladder: Sequence[Segments]) -> Title:
    """Its renditions are "7/0", "7/1" and so on."""
    renditions = tuple(
        Video(f"{title_id}/{rung}", cut.offset(len(cut)), cut.time(len(cut)), title=title_id, segments=cut)
        for rung, cut in enumerate(ladder)
    )
    return Title(title_id, renditions[0].duration, renditions, tuple(byte_rates))


def generate_catalog(settings: CatalogSettings, seed: int) -> Catalog:
    rng, ids = random.Random(f"catalog {seed}"), map(str, range(1, settings.videos + 1))
    if settings.movie:
        movie = read_movie(settings.movie)
        measured = measured_segments(movie)
        return Catalog(titles=(ladder_title(title_id, movie.byte_rates, measured) for title_id in ids))
    if settings.ladder:
        rates = sorted(settings.ladder)

        def title(title_id: str) -> Title:
            duration = rng.uniform(*settings.duration)
            return ladder_title(title_id, rates, [even_segments(duration, rate, settings.segment) for rate in rates])

        return Catalog(titles=map(title, ids))
    return Catalog(generate_video(video_id, settings, rng) for video_id in ids)
