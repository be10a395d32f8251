"""Surrogates of a simulator: arrays in, predictions out."""
