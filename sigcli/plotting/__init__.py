"""Draws one series, its path and its features. Needs the extra `plot`.

`subject` gathers what there is to draw, `figure` lays it out, and `winding` shades the Lévy area.
"""
