"""From a file, however it was saved, to a grid of text cells and their numbers."""
