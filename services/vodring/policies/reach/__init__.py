"""Our own policy, `reach`, and its parts."""
