"""The functions and results that users call. Each command is a thin wrapper round one of these."""
