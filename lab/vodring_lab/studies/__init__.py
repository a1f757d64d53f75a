"""Many runs: comparisons and reproductions, and the batch runner under them."""
