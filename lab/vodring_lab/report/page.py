"""Fills a template. Every value is escaped, so names from users' files stay text."""

from pathlib import Path
from typing import Any

import jinja2

from vodring.version import __version__
from vodring_lab.results.wording import WRITERS

_TEMPLATES = Path(__file__).parent / "templates"


def render(template: str, **values: Any) -> str:
    """`template` is a name in templates/.

    It extends "base.html", which needs `title` and `finding` (the opening sentence) and has the blocks `about` and
    `body`. "parts.html" has the macros `chart(a Chart)` and `notes(heading, sentences)`; style.css lists the classes.
    The filters `percent`, `size`, `duration`, `count` and the other WRITERS write figures, and None as a dash.
    """
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name, write in WRITERS.items():
        environment.filters[name] = lambda value, write=write: "–" if value is None else write(value)
    page = environment.get_template(template).render(version=__version__, **values)
    return page.encode(errors="replace").decode()  # a file name that is not UTF-8 could not be saved
