"""Which title a segment belongs to, from its path and from the manifests that the log has.

Where a path could be read in two ways, it makes two titles rather than one: that only counts a viewer twice.
"""

import re
from collections.abc import Iterable

from vodring_loadgen.traces.requests.targets import GAP

_LEVELS = 4  # folders above a segment in which its manifest may be
_TOP_NAMES = ("master", "manifest", "playlist", "index", "main", "prog_index", "")  # the likeliest first
# Words that describe a rendition, and never a film.
_RENDITION = (
    r"\d{3,4}p\d*|\d{3,4}x\d{3,4}|\d+(?:k|kbps|kbit|mbps)|(?:stream|level|layer|variant|rendition|track)[-_]?\d\d?|"
    r"low|mid|med|medium|high|sd|hd|fhd|uhd|audio|avc1?|h26[45]|hevc|av1|vp9|aac|mp4a|qualitylevels|fragments|"
    r"(?:video|audio)(?:_[a-z]+)?=\d*|seg(?:ment)?s?|chunk(?:s|list)?|frag(?:ment)?|filesequence|index|media|b\d{5,}"
)
_FILLER = r"\d+|[vaf]\d\d?|video|av|[a-z]{2}|eng|und|main"
_TECHNICAL_END = re.compile(
    rf"(?:^|[-_. ])(?:video[-_])?(?:{_RENDITION})\d*(?:[-_.()=]+(?:{_RENDITION}|{_FILLER})){{0,8}}[-_.()=]*$",
    re.IGNORECASE,
)
_PACKAGING = ("video", "hls", "dash", "cmaf", "fmp4", "ts", "240", "360", "480", "540", "720", "1080", "1440", "2160")
_COLLECTIONS = ("", "videos", "video", "vod", "hls", "dash", "media", "content", "titles", "assets", "streams", "v")
_AUDIO = re.compile(r"(?<![a-z])(?:audio|aac|mp4a|ec3|ac3)(?![a-z])|[-_]a\d\b|\.(?:m4a|cmfa|isma|mp3)$", re.IGNORECASE)
_VIDEO = re.compile(r"(?<![a-z])video=|[-_]v\d\b|\d{3,4}p|\dx\d|h26[45]|avc|hevc", re.IGNORECASE)
_HASH = re.compile(r"[\da-f-]{16,}")


class TitleFinder:
    def __init__(self, manifests: Iterable[str]) -> None:
        self._stems: dict[str, dict[str, str]] = {}  # by folder and by name without the ending, each manifest's path
        for path in sorted(manifests):
            folder, _, name = path.rpartition("/")
            self._stems.setdefault(folder, {}).setdefault(name.rpartition(".")[0] if "." in name else "", path)
        self._own_names = {folder: [stem for stem in stems if _own_part(stem)] for folder, stems in self._stems.items()}
        self._manifest_of: dict[str, str] = {}
        self.unlisted: set[str] = set()  # titles for which no manifest was found

    def has_manifest_near(self, path: str) -> bool:
        parts = path.split("/")[:-1]
        return any("/".join(parts[:depth]) in self._stems for depth in _depths(parts))

    def key(self, path: str) -> str:
        """The same for every rendition of one title."""
        *parts, name = path.split("/")
        found: tuple[int, str, str] | None = None  # depth, the title's own name in that folder, its manifest
        for depth in _depths(parts):
            above = self._covering("/".join(parts[:depth]), parts[depth:], name)
            if above and (found is None or _leads_to(above[1], found[2], parts[depth : found[0]])):
                found = (depth, *above)
        depth, own, manifest = found or (len(parts), _own_part(name.rpartition(".")[0] or name), "")
        folders = parts[:depth]
        while len(folders) > 2 and _is_rendition(folders[-1], folders[-2]):
            folders.pop()
        key = "/".join(folders if own in ("", folders[-1]) else [*folders, own]) or "/stream"
        if not manifest:
            self.unlisted.add(key)
        elif len(folders) == depth and (not own or manifest.rpartition("/")[2].startswith(f"{own}.")):
            self._manifest_of[key] = min(manifest, self._manifest_of.get(key, manifest))
        return key

    def path_of(self, key: str) -> str:
        """Its top manifest's, once every rendition has been given its key."""
        return self._manifest_of.get(key, key)

    def _covering(self, folder: str, between: list[str], name: str) -> tuple[str, str] | None:
        """The title's own name among a folder's manifests, empty if the folder is the title; and its manifest."""
        stems, rest = self._stems.get(folder), "/".join([*between, name])
        if not stems:
            return None
        if top := next((stems[stem] for stem in _TOP_NAMES if stem in stems), None):
            return "", top
        for cut in re.finditer(rf"[-_./{GAP}]", rest[:200]):
            if (stem := rest[: cut.start()]) in stems and (own := _own_part(stem)):
                return own, stems[stem]
        own_names = self._own_names[folder]
        unnamed = not _own_part(name.rpartition(".")[0]) and all(p.isdigit() or not _own_part(p) for p in between)
        if unnamed and len(own_names) == 1:
            return _own_part(own_names[0]), stems[own_names[0]]
        return ("", next(iter(stems.values()))) if unnamed and not own_names else None


def is_audio(below_title: str) -> bool:
    """From the part of a rendition's path that follows its title's."""
    return bool(_AUDIO.search(below_title)) and not _VIDEO.search(below_title)


def _depths(parts: list[str]) -> range:
    return range(len(parts), max(0, len(parts) - _LEVELS - 1), -1)


def _leads_to(upper: str, lower: str, between: list[str]) -> bool:
    """Whether a manifest higher up lists the lower one, rather than being another title's."""
    upper_name, lower_name = upper.rpartition("/")[2], lower.rpartition("/")[2]
    if lower_name.startswith("master.") or lower_name.endswith(".mpd"):
        return False
    return upper_name != lower_name or all(len(part) <= 2 or not _own_part(part) for part in between)


def _own_part(name: str) -> str:
    """What is left of a name without its number and its words for renditions: "harbour" of "harbour_720p_"."""
    name = name[-200:]
    own = _TECHNICAL_END.sub("", name.replace(GAP, "0")).rstrip("-_. ")
    own = own[: name.index(GAP)].rstrip("-_. ") if GAP in name else own
    return "" if own.lower() in ("video", "stream", "out", "output", "part") or _HASH.fullmatch(name) else own


def _is_rendition(folder: str, parent: str) -> bool:
    return parent.lower() not in _COLLECTIONS and (folder.lower() in _PACKAGING or not _own_part(f"{folder}."))
