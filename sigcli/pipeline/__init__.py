"""Joins the stages: batch -> features, and the jobs around that function."""
