"""Steps between reading a table and asking a question of it."""

from .recipe import Recipe

__all__ = ["Recipe"]
