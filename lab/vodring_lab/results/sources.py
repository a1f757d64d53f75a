"""What reports call the places that a viewer's bytes come from, nearest first."""

SOURCE_LABELS = {
    "local": "own proxy",
    "neighbor": "ring neighbour",
    "group": "other proxy",
    "tracker": "tracker",
    "neighbor_group": "next group",
    "origin": "origin",
}
