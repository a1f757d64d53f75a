"""How much cache reaches a target offload, or costs least: an estimate first, and then runs."""
