"""Continues saved series with new rows, by Chen's identity."""
