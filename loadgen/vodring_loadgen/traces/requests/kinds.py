"""Whether an object is a segment, a rendition in one file, a plain video or none of them."""

import re

from vodring_loadgen.traces.repairs import Repairs, quoted
from vodring_loadgen.traces.requests.objects import Objects
from vodring_loadgen.traces.requests.targets import GAP, Resource, Sort
from vodring_loadgen.traces.requests.titles import TitleFinder

_LARGEST_SEGMENT = 100e6  # bytes
_LIKE_A_VIDEO = 1e6  # bytes, for what has no telling ending
_SEGMENT_WORD = re.compile(rf"(?:^|[/_.-])(?:seg|segment|chunk|frag|fragment)[^/]{{0,40}}{GAP}", re.IGNORECASE)


def is_segmented(number: int, objects: Objects, finder: TitleFinder) -> bool:
    """Of a resource: whether all of its objects are segments."""
    resource, family = objects.resources[number], objects.families
    if resource.sort not in (Sort.FILE, Sort.STREAM) or family.largest[number] > _LARGEST_SEGMENT:
        return resource.sort is Sort.NAMED_SEGMENT
    listed, in_parts = finder.has_manifest_near(resource.path), family.in_parts[number]
    if GAP not in resource.path:
        return resource.sort is Sort.STREAM and listed and not in_parts
    if resource.sort is Sort.STREAM or _SEGMENT_WORD.search(resource.path):
        return not (listed and in_parts and family.objects[number] <= 8)
    return listed and bool(family.after_manifests[number]) and not in_parts


def is_rendition(number: int, objects: Objects, finder: TitleFinder) -> bool:
    """Of an object. HLS and DASH may keep a rendition in one file, whose segments are ranges."""
    if not objects.partial[number] or not objects.families.after_manifests[objects.resource[number]]:
        return False
    resource = objects.whole(number)
    return resource.sort in (Sort.FILE, Sort.STREAM) and finder.has_manifest_near(resource.path)


def videos_among(numbers: list[int], objects: Objects, repairs: Repairs) -> list[int]:
    """What has no telling ending is a video if it is under /videos/, or if it or its neighbours are large."""
    sure: list[int] = []
    doubtful: dict[int, Resource] = {}
    for number in numbers:
        resource = objects.resources[objects.resource[number]]
        if resource.sort is not Sort.UNKNOWN or resource.path.startswith("/videos/"):
            sure.append(number)
        else:
            doubtful[number] = resource
    if any(objects.resources[objects.resource[number]].path.startswith("/videos/") for number in sure):
        doubtful = {number: resource for number, resource in doubtful.items() if objects.reach[number] >= _LIKE_A_VIDEO}

    def folder(resource: Resource) -> str:
        path, question_mark, _ = resource.path.partition("?")
        return path if question_mark else path.rpartition("/")[0]

    large = {number for number in doubtful if objects.reach[number] >= _LIKE_A_VIDEO or objects.partial[number]}
    others = bool(sure) or len(numbers) < len(objects.resource)
    if not others and not large:
        return list(doubtful)
    folders = {folder(doubtful[number]) for number in large} - {""}
    least = _LIKE_A_VIDEO if others else _LIKE_A_VIDEO / 10
    taken = [n for n, r in doubtful.items() if n in large or folder(r) in folders or objects.reach[n] >= least]
    if taken and (others or len(taken) < len(doubtful)):
        what = (
            f"URLs without a video's ending, like {quoted(doubtful[taken[0]].path)}, were taken as videos by their size"
        )
        repairs.guess(what, "url_pattern", "set workload.url_pattern to say which URLs are videos")
    return sorted(sure + taken)
