"""What an analysis reports. These records are both shown and saved, so opening a file computes nothing.

Their fields' names and types are the .pmit format, which a snapshot in the tests holds still. A new field needs a
default, and any other change needs a new version and a migration.
"""
