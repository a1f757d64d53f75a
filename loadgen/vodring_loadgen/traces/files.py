"""The files of one trace: a file, everything in a folder, or what a pattern like `access.log*` matches."""

import glob
import os
import re
from pathlib import Path

_PACKED = re.compile(r"\.(?:gz|zstd?|bz2|xz)$")
_NO_TRACE = re.compile(r"(?:^|/)(?:[._]|(?:readme|licen[cs]e)[^/]*$)|\.(?:md|toml|py|sh|html)$", re.IGNORECASE)
_ROTATED = re.compile(r"(.*)\.(\d{1,4})")


def trace_files(trace: Path) -> list[Path]:
    """Oldest first, as far as the names tell. A folder's hidden files and notes are left out."""
    if os.path.isdir(trace):
        found = [trace]
    elif os.path.exists(trace):
        return [trace]
    else:
        fixed = next((parent for parent in trace.parents if os.path.isdir(parent)), Path())  # its name is no pattern
        found = [fixed / name for name in glob.glob(str(trace.relative_to(fixed)), root_dir=fixed, recursive=True)]
    files = {file for path in found for file in (_files_in(path) if path.is_dir() else [path]) if file.is_file()}
    # A link such as "current" is its file again. The file's own name comes last, and so it is the one kept.
    distinct = {file.resolve(): file for file in sorted(files, key=lambda file: (not file.is_symlink(), file))}
    return sorted(distinct.values(), key=_age)


def unpacked_name(file: Path) -> str:
    return _PACKED.sub("", str(file))


def _files_in(folder: Path) -> list[Path]:
    inside = (file.relative_to(folder) for file in folder.rglob("*"))
    return [folder / file for file in inside if not _NO_TRACE.search(file.as_posix())]


def _age(file: Path) -> tuple[str, int, str]:
    """logrotate gives the oldest file the highest number."""
    name = unpacked_name(file)
    rotated = _ROTATED.fullmatch(name)
    return (rotated[1], -int(rotated[2]), file.name) if rotated else (name, 1, file.name)
