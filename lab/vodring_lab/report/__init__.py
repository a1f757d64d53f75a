"""Reports: one HTML file each, which works offline and runs no script.

`page.render` fills a template that extends templates/base.html; `charts.curves` draws lines with intervals for it.
matplotlib is slow to import, so that waits until a page is asked for.
"""

from typing import TYPE_CHECKING

from vodring_lab.results.files import Result

if TYPE_CHECKING:
    from vodring_lab.studies.compare.comparison import Comparison


def run_page(result: Result) -> str:
    from vodring_lab.report.run import draw

    return draw(result)


def comparison_page(comparison: "Comparison") -> str:
    from vodring_lab.report.comparison import draw

    return draw(comparison)
