"""The files that every deployment carries as they are: what the image is built from, and Grafana's."""

from importlib.resources import files as package_files
from pathlib import Path

from vodring.errors import InputError
from vodring_lab.export.folder import Files

_PACKED = Path(__file__).parent / "packed"  # pyproject.toml puts them here in a wheel
_CHECKOUT = Path(__file__).parents[3]
_PACKAGES = {"services": "vodring", "loadgen": "vodring_loadgen", "lab": "vodring_lab"}


def asset(name: str) -> Path:
    """`name` is the path in the repository."""
    path = (_PACKED if _PACKED.is_dir() else _CHECKOUT) / name
    if not path.exists():
        raise InputError(f"this copy of vodring has no {name}; export from a checkout, or install it with pip")
    return path


def assets_under(name: str) -> dict[str, Path]:
    return _files_under(asset(name), name)


def image_context(parquet: bool) -> Files:
    """Laid out as in the repository, so that one Dockerfile builds both."""
    files: Files = {name: asset(name) for name in ("Dockerfile", ".dockerignore", "requirements.txt")}
    if parquet:
        files["requirements.txt"] = asset("requirements.txt").read_text(encoding="utf-8") + "pyarrow>=15\n"
    for root, package in _PACKAGES.items():
        files |= _files_under(Path(str(package_files(package))), f"{root}/{package}")
    return files


def _files_under(folder: Path, prefix: str) -> dict[str, Path]:
    return {
        f"{prefix}/{path.relative_to(folder).as_posix()}": path
        for path in sorted(folder.rglob("*"))
        if path.is_file() and not {"__pycache__", _PACKED.name}.intersection(path.relative_to(folder).parts)
    }
