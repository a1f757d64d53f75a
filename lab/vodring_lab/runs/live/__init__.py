"""Live runs: starting node processes, and playing a workload against a running network."""
