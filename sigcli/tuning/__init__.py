"""Chooses a recipe by how well a random forest learns from its features. Needs the extra `tune`."""
