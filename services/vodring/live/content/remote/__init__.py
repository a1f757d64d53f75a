"""The user's own origin: an existing HTTP server, named by `catalog.origin`."""
