"""Measurements behind docs/validation.md."""
