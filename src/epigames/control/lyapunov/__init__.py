"""The Lyapunov mechanism: its target, its tuning, its guarantee, and its reviews."""
