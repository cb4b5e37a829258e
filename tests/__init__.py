"""This is a package so that workers import it, and not the `tests` folder that some libraries install."""
