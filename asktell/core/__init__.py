"""Spaces, batches, the ask/tell bookkeeping and checkpoints. Private: import from `asktell`."""
