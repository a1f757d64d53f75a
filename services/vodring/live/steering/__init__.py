"""Faults and changes in a running network: what is sent, how a node applies it, and how it reaches every node."""
