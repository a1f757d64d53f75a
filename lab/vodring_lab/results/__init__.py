"""What a run leaves behind: result.json, merging, bounds, and the checks that produce warnings."""
