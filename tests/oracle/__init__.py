"""The models written again, plainly, with NumPy and SciPy. Nothing here imports epigames."""
