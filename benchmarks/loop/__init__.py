"""The main job, from an alert to its case and its verdict back: `python -m benchmarks.loop`."""
