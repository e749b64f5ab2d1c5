"""Losing columns of the model: supersaturated and nested models."""
