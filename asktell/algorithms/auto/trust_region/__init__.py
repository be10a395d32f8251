"""A trust-region search on a local Gaussian process. `search.py` has the outline."""
