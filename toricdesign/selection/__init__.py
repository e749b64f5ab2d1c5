"""Choosing and ordering runs: exchange, annealing, exact search and simulation."""
