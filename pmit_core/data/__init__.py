"""Files to tables and image sets."""
