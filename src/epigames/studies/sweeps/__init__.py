"""Sweeps and stress tests: many runs of one scenario, with some keys varied."""
