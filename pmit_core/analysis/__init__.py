"""From data, a question and settings to results: plan, fit, summarise."""
