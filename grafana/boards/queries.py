"""Pieces of PromQL. Prometheus counts real seconds; the panels show the scenario's."""

SPEEDUP = "scalar(max(vodring_speedup))"
SMOOTH = "1m"  # the window of a headline figure
NO_LOAD = "no load running"


def rate(series: str, by: str = "", window: str = "$__rate_interval") -> str:
    """Per real second: for a ratio, in which the speed-up cancels."""
    return f"sum{f' by ({by}) ' if by else ''}(rate({series}[{window}]))"


def per_minute(series: str, by: str = "") -> str:
    return f"{rate(series, by)} * 60 / {SPEEDUP}"


def bits_per_second(series: str, by: str = "") -> str:
    return f"{rate(series, by)} * 8 / {SPEEDUP}"


def ratio(part: str, whole: str, by: str = "", window: str = "$__rate_interval") -> str:
    """Has no value while nothing happens."""
    return f"{rate(part, by, window)} / ({rate(whole, by, window)} > 0)"


def shares(series: str, by: str) -> str:
    return f"{rate(series, by)} / ignoring ({by}) group_left () ({rate(series)} > 0)"


def quantile(share: float, histogram: str, by: str = "", window: str = "$__rate_interval") -> str:
    return f"histogram_quantile({share}, {rate(f'{histogram}_bucket', f'{by}, le' if by else 'le', window)})"


def relabel(query: str, **labels: tuple[str, str, str]) -> str:
    """Each new label is (the label to read, a pattern that it must match, the value to write)."""
    for name, (source, pattern, value) in labels.items():
        query = f'label_replace({query}, "{name}", "{value}", "{source}", "{pattern}")'
    return query
