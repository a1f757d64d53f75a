"""The viewers of a quick run: which of them play exactly, and the few long requests that the others make."""
