"""Chooses the player for a visit."""

from vodring_loadgen.players.player import Player, PlayerContext
from vodring_loadgen.workload.visit import Visit


def player_for(context: PlayerContext, visit: Visit, arrived: float) -> Player:
    return Player(context, visit, arrived)
