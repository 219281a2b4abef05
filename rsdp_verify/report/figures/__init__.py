"""The plots. None of them touches pyplot."""
