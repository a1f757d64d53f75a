"""Quick runs: the same nodes and policies, with most viewers asking in a few long strides."""
