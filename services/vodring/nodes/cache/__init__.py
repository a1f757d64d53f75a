"""A node's caches: running the policy, and filling."""
