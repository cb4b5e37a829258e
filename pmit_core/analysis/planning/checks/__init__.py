"""Signs, seen before any fit, that a question would mislead. Each check yields notices or refuses the question."""
