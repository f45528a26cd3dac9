"""Money, limits and counts, worded the same in every view."""
