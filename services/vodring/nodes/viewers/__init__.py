"""A proxy's viewers: sessions, admission, batching and intervals."""
