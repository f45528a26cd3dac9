"""The five papers, computed again. Each has a file that exposes `redraw`, and `reproduction` joins them."""
