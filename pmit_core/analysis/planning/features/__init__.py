"""The columns that stand for an image's pixels or a spectrum's channels. None of them depends on the response."""
