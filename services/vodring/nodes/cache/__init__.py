"""A node's cache: running the policy, filling and prefetching."""
