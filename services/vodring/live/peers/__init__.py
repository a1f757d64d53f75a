"""Node to node: the client, and the form that messages and bytes travel in."""
