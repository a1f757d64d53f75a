"""What is said when a column is missing, or when several could be meant."""

import re
from collections.abc import Callable

from vodring_loadgen.traces.names import decode_raw_bytes, has_raw_bytes
from vodring_loadgen.traces.repairs import quoted


def only_one(role: str, found: list[int], names: list[str], fail: Callable[[str], Exception]) -> int:
    if len(found) > 1:
        rivals = " and ".join(quoted(names[place]) for place in found[:5])
        alike = len({names[place] for place in found}) == 1
        fix = f"set workload.columns.{role} to its number" if alike else f"choose with workload.columns.{role}"
        raise fail(f"{rivals} could each be the {role} column; {fix}")
    return found[0]


def no_column(role: str, wanted: str | int | None, names: list[str], separator: str = "") -> str:
    listed = ", ".join(quoted(decode_raw_bytes(name.strip())) for name in names[:30])
    problem = f'no column is called "{wanted}"' if wanted else f"found no {role} column"
    if isinstance(wanted, int):
        problem = f"there is no column {wanted} with the {role}"
    fix = f'name it in workload.columns, like columns = {{ {role} = "..." }}'
    if any(map(has_raw_bytes, names)):
        fix += "; the header is not UTF-8, so set workload.encoding too"
    if separator and any(re.search(r"(?:^|[ =])\W?\d", name) for name in names):
        fix = (
            'if that is a row, add a header above it with the same separator, like "time,video", or number the '
            "columns, like workload.columns = { time = 1, video = 2 }; for a web server's log, set workload.log_format "
            f"to its format in nginx's notation; else {fix}"
        )
    return f"{problem} among {listed}; {fix}"
