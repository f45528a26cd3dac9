"""Integrates differential equations. Knows no disease."""
