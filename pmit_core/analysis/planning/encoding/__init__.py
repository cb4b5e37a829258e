"""A table's columns as the numbers that the statistics see."""
