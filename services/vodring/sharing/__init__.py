"""Where a proxy looks for what it does not hold: one file a strategy."""

from vodring.sharing.base import Sharing
from vodring.sharing.global_queue import GlobalQueue
from vodring.sharing.hashed import Hashed
from vodring.sharing.none import NoSharing
from vodring.sharing.peer_table import PeerTable
from vodring.sharing.pool import Pool
from vodring.sharing.shield import Shield
from vodring.sharing.tracker import TrackerSharing

STRATEGIES: dict[str, type[Sharing]] = {
    "none": NoSharing,
    "tracker": TrackerSharing,
    "pool": Pool,
    "peer-table": PeerTable,
    "global-queue": GlobalQueue,
    "hash": Hashed,
    "shield": Shield,
}
