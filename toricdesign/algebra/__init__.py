"""Rings, binomials, toric ideals and verification."""
