"""A population of points and the ways to start one, on which differential evolution and CBPI both build."""
