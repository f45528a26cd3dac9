"""Draws and writes results. Computes nothing."""
