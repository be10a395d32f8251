"""asktell inside other libraries: pymoo, nevergrad, SciPy and gymnasium. Import the module you need."""
