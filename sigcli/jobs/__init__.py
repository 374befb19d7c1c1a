"""What drives a run: it joins reading, grouping, features and writing, and schedules the work."""
