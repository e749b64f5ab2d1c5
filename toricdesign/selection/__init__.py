"""Choosing and ordering runs: the request, its problem, its result, and the public functions."""
