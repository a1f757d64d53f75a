"""Notices a token in the paths. It makes each viewer's video a different one, so that no cache seems to help."""

import re
from collections import Counter
from collections.abc import Sequence

from vodring_loadgen.traces.repairs import quoted

SAMPLE = 200_000  # requests
# A folder with a long run of hexadecimal digits, or a long one with any digit.
_TOKEN = re.compile(r"(?:^|(?<=/))(?:(?=[^/]*?[\da-f]{10})|(?=[\w=.,~-]{20,}/))(?=[^/]*\d)[\w=.,~-]+/", re.IGNORECASE)
_FEWEST_VIDEOS = 10
_LEAST_SHARE = 0.2  # of the views
_FEW_VIEWERS = 3  # of each video, on average


def token_doubt(ids: Sequence[str], items: Sequence[int], players: Sequence[int]) -> str | None:
    """`items` and `players` have one entry a request. A long id may also be a title's own, so this is only a doubt."""
    viewers = Counter(item for item, _ in set(zip(items, players, strict=True)))
    rests = {item: rest for item in viewers if (rest := _TOKEN.sub("", ids[item][:1024])) != ids[item][:1024]}
    views = sum(viewers[item] for item in rests)
    if len(rests) < _FEWEST_VIDEOS or views < _LEAST_SHARE * viewers.total():
        return None
    like = f"paths like {quoted(ids[min(rests)])} may hold a token"
    if views < 1.05 * len(rests):
        return f"hardly any video has two viewers, and {like}"
    if views < _FEW_VIEWERS * len(rests) and 1 < len(set(rests.values())) <= len(rests) / 3:
        return f"many videos differ only in one folder and have few viewers, so {like}"
    return None
