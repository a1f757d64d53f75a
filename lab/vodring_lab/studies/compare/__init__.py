"""Comparisons: every combination of some keys' values, each played with the same seeds."""
