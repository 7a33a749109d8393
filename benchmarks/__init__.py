"""Measurements of speed and memory. `python -m benchmarks` writes their page."""
