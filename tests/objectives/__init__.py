"""Several objectives, from dominance to the report."""
