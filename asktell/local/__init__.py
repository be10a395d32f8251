"""Local searches as state machines. Private."""
