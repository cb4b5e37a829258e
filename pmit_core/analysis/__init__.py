"""From data, a question and settings to results.

`planning` makes designs, `evidence` fits them, and `summary` turns their evidence into `records`. `running` does all
three in order.
"""
