"""Refuses a catalogue that would take many minutes and gigabytes to generate, before any of it is."""

from vodring.errors import InputError
from vodring.scenario import Scenario
from vodring.scenario.movie import read_movie

MOST_RENDITIONS = 5_000_000  # as many as there may be plain videos


def check_catalog_size(scenario: Scenario) -> None:
    settings = scenario.catalog
    each = len(read_movie(settings.movie).byte_rates if settings.movie else settings.ladder or (0,))
    if settings.videos * each > MOST_RENDITIONS:
        raise InputError(
            f"{scenario.source}: catalog.videos: {settings.videos:,} titles in {each} renditions are more than the "
            f"limit of {MOST_RENDITIONS:,} renditions; use at most {MOST_RENDITIONS // each:,} titles"
        )
