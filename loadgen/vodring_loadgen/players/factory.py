"""Chooses the player for a visit."""

from vodring_loadgen.players.adaptive import AdaptivePlayer
from vodring_loadgen.players.player import Player, PlayerContext
from vodring_loadgen.players.progressive import ProgressivePlayer
from vodring_loadgen.players.replaying import ReplayingPlayer
from vodring_loadgen.workload.visit import Visit


def player_for(context: PlayerContext, visit: Visit, arrived: float) -> Player:
    chosen = context.choose(visit) if context.choose else None
    usual = ReplayingPlayer if visit.requests else AdaptivePlayer if visit.title else ProgressivePlayer
    return (chosen or usual)(context, visit, arrived)
