"""A log of requests, in any format: which of them fetch videos, and how they join into views."""
