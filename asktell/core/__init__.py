"""Spaces, batches, evaluations and the ask/tell bookkeeping. Private: import from `asktell`."""
