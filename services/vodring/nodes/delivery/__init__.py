"""One response: its sources, shared transfers, pacing and failover."""
