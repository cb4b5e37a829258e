"""The layouts of stored files, and the migrations between their versions."""
