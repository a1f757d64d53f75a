"""What a node answers on its two ports: routes, ranges, replies and limits."""
