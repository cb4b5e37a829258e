"""The saved analysis and the list of runs: their layouts, and the migrations between versions."""
