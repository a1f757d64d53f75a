"""Plain data without I/O: the catalogue, the topology, links, spans and the store."""
