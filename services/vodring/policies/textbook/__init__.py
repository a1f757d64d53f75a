"""Textbook eviction policies, one a file."""
