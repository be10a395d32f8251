"""Spaces, refusals and the checkpoint file, apart from any one method."""
