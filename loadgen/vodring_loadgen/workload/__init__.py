"""Who watches what, when and for how long."""
