"""Where the origin's bytes come from."""
