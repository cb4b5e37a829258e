"""Measurements behind docs/validation.md and docs/performance.md."""
