"""A viewer's own access link, whose rate and latency follow a trace."""
