"""Files to tables and image sets, and the roles of their columns."""
