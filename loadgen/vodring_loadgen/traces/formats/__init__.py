"""File formats. Each only cuts a file into named columns of text; none knows what a view is."""
