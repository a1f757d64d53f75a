"""Adaptive bit rate: the rules by which a player chooses a rendition. They have no I/O and no clock."""

from vodring_loadgen.players.abr.bola import Bola
from vodring_loadgen.players.abr.dynamic import Dynamic
from vodring_loadgen.players.abr.rule import Rule
from vodring_loadgen.players.abr.throughput import Throughput

RULES: dict[str, type[Rule]] = {"throughput": Throughput, "bola": Bola, "dynamic": Dynamic}
