"""Forecasts of one place or many, and their back-tests."""
