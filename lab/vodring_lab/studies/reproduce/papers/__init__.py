from vodring.errors import InputError
from vodring.scenario.section import suggest
from vodring_lab.studies.reproduce.claims import Paper
from vodring_lab.studies.reproduce.papers import chunk_granularity, dynamic_buffer, rank_value, rppcl, two_phase

PAPERS = {
    module.PAPER.name: module.PAPER for module in (rppcl, dynamic_buffer, chunk_granularity, rank_value, two_phase)
}


def choose_papers(name: str | None) -> list[Paper]:
    """All of them, if none is named."""
    if name is None:
        return list(PAPERS.values())
    if name not in PAPERS:
        raise InputError(f'there is no paper named "{name}"; {suggest(name, PAPERS)}')
    return [PAPERS[name]]
