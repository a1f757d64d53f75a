"""Which column is which, and whether the rows are views or requests."""
