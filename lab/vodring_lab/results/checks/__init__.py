"""What `findings.judge` looks for in a result, and how each finding is worded."""
