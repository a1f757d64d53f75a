"""Reruns the papers' experiments in virtual time, and judges their claims.

papers/ has one file a paper: its studies and its claims. `reproduction` runs them, `claims` gives the verdicts, and
`terminal` shows the outcome.
"""
