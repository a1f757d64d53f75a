"""Who holds what, telling others of it, and which peers answer."""
