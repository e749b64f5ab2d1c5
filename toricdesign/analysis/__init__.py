"""Robustness, efficiency, lost runs, and supersaturated and nested models."""
