"""Scenarios: built in code, read from TOML, or bundled."""
