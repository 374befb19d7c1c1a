"""Draws one series, its path and its features. Needs the extra `plot`."""
