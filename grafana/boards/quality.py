"""The quality that viewers get. The same charts are drawn for each kind of viewer and for each site."""

from grafana_foundation_sdk.builders import timeseries

from grafana.boards.panels import chart
from grafana.boards.queries import NO_LOAD, quantile, ratio

WINDOW = "20s"  # one site or kind has few views in the shortest window


class Quality:
    def __init__(self, label: str, legend: str) -> None:
        """`label` is "kind" or "site", and the dashboard has a menu of that name."""
        self._label, self._legend = label, legend

    def _chosen(self, name: str) -> str:
        return f'vodring_viewer_{self._label}_{name}{{{self._label}=~"${self._label}"}}'

    def ratio(self, part: str, whole: str, window: str = WINDOW, each: bool = True) -> str:
        return ratio(self._chosen(part), self._chosen(whole), self._label if each else "", window)

    def wait(self, share: float, window: str = WINDOW, each: bool = True) -> str:
        name = f"vodring_viewer_{self._label}_wait_seconds"
        expr = quantile(share, name, self._label if each else "", window)
        return expr.replace(f"{name}_bucket", self._chosen("wait_seconds_bucket"))

    def _chart(self, title: str, about: str, unit: str, expr: str) -> timeseries.Panel:
        return chart(title, about, unit, {self._legend: expr}).no_value(NO_LOAD)

    def start_up(self) -> list[timeseries.Panel]:
        return [
            self._chart(
                "Mean start-up time",
                "The mean time from pressing play until playback starts.",
                "s",
                self.ratio("wait_seconds_sum", "wait_seconds_count"),
            ),
            self._chart(
                "Start-up time, 95th percentile",
                "One viewer in twenty waits longer than this for playback to start.",
                "s",
                self.wait(0.95),
            ),
        ]

    def rebuffering(self) -> list[timeseries.Panel]:
        return [
            self._chart(
                "Rebuffering ratio",
                "Time that playback stood still, as a share of the time watched. A view is counted when it ends.",
                "percentunit",
                self.ratio("stalled_seconds_total", "watched_seconds_total"),
            ).axis_soft_max(0.05),
            self._chart(
                "Views that rebuffered",
                "The share of views in which playback stood still at least once after it had started.",
                "percentunit",
                self.ratio("stalled_views_total", "views_total"),
            ).axis_soft_max(0.05),
        ]

    def picture(self) -> list[timeseries.Panel]:
        return [
            self._chart(
                "Mean bit rate",
                "The bit rate that viewers watched. With catalog.ladder, players choose a lower one when the network "
                "is slow. A view is counted when it ends.",
                "bps",
                self.ratio("played_bits_total", "watched_seconds_total"),
            ),
            self._chart(
                "Switches per view",
                "How often a player changed from one rendition to another. It is zero without a ladder.",
                "short",
                self.ratio("switches_total", "views_total"),
            ).axis_soft_max(1),
        ]

    def unfinished(self) -> timeseries.Panel:
        return self._chart(
            "Views failed or rejected",
            "The share of views that were turned away, or that stopped because no source could deliver the rest.",
            "percentunit",
            self.ratio("unfinished_views_total", "views_total"),
        ).axis_soft_max(0.05)
