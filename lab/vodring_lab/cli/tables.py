"""Wide tables for the terminal."""

from typing import Literal

from rich import box
from rich.console import Console
from rich.table import Table

_WIDTH_IN_A_FILE = 1000  # characters: each row stays on one line, for grep

Columns = dict[str, list[str]]


def print_columns(console: Console, names: Columns, figures: Columns) -> None:
    """Figures that do not fit beside each other go on in a further table, after `names` again; none is cut short."""
    if not console.is_terminal:
        console.width = _WIDTH_IN_A_FILE
    room, tables = 0, []
    for title, cells in figures.items():
        if _width(title, cells) > room:
            room = console.width - sum(_width(*column) for column in names.items())
            tables.append(dict(names))
        tables[-1][title] = cells
        room -= _width(title, cells)
    for part in tables:
        table = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), show_edge=False)
        for title, cells in part.items():
            side: Literal["left", "right"] = "left" if title in names else "right"
            table.add_column(title, justify=side, overflow="fold", max_width=_width(title, cells) - 2)
        for line in zip(*part.values(), strict=True):
            table.add_row(*line)
        console.print(table, "")


def _width(title: str, cells: list[str]) -> int:
    return max(map(len, [*title.split(), *cells])) + 2
