"""The players that viewers use, and how they reach a server."""
