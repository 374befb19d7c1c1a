"""Chooses a recipe by how well a model learns from its features. Needs the extra `tune`.

`tuner` is the whole job: it reads `examples`, and lets `search` try recipes, scored by `forest`.
"""
