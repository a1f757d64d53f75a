"""One run, live or in virtual time."""
