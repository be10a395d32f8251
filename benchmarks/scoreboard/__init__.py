"""How far each optimiser gets for a given number of evaluations."""
