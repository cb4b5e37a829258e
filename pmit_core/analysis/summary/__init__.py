"""From evidence to the results that users read, for a given α, τ and confidence level. Nothing here fits a model."""
