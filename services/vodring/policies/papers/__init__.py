"""The five papers' systems and their baselines."""
