"""Writes tables of features, whole or not at all."""
