"""The Common Media Client Data (CTA-5004) that a player of a title sends, as headers with sorted keys."""

from vodring.nodes.transport import Ask


def for_segment(request: Ask, audio: bool) -> dict[str, str]:
    cuts = request.video.segments
    assert cuts is not None
    duration = cuts.duration(cuts.index_at(request.start))
    kilobits, kind = round(request.video.byte_rate / 125), "a" if audio else "v"
    return {
        "CMCD-Object": f"br={kilobits},d={round(duration * 1000)},ot={kind}",
        "CMCD-Request": f"bl={round(request.lead * 10) * 100}" + ("" if request.lead else ",su"),
        "CMCD-Session": _session(request),
    }


def for_document(request: Ask, path: str) -> dict[str, str]:
    suffix = path.rpartition(".")[2].lower()
    kind = "m" if suffix in ("m3u8", "m3u", "mpd") else "k" if suffix == "key" else "i"
    return {"CMCD-Object": f"ot={kind}", "CMCD-Session": _session(request)}


def _session(request: Ask) -> str:
    return f'sid="{request.viewer}",st=v'
