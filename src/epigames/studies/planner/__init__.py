"""Tunes the predictive planner, tests its promise, and sets it beside simpler policies."""
