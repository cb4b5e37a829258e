"""Kinds of response. Each turns Y into one or more aspects, whose means are then tested as Y's own would be."""
