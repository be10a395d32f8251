"""`auto` for several objectives: models first, and then an evolution of the front itself."""
