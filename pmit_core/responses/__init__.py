"""Kinds of response. Each turns Y into one or more outcome columns, whose means are then tested as Y's own would be."""
