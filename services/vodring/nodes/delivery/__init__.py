"""One response: its sources, shared transfers, pacing and failover. Also fetching ahead of viewers."""
