"""Circuits, bases and symmetry of the rows of an integer matrix. Knows no statistics."""
