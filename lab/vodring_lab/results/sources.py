"""The names and colours of the places that a viewer's bytes come from, nearest first."""

SOURCE_LABELS = {
    "local": "own proxy",
    "neighbor": "ring neighbour",
    "group": "other proxy",
    "tracker": "tracker",
    "neighbor_group": "next site",
    "origin": "origin",
}
SOURCE_COLOURS = dict(
    zip(SOURCE_LABELS, ("#00876c", "#6fc3a4", "#8ecbf0", "#2b7bba", "#8d76bd", "#f2b45a"), strict=True)
)
