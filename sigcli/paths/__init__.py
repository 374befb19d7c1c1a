"""From the values of a series to the increments of a path.

`transforms` makes a `Stream` of a clean batch, and `increments` joins its rows into paths.
`channels` alone knows the order of a path's channels. `trace` gives points, for drawing.
"""
