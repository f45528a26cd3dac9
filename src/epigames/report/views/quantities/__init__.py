"""Money and limits, worded the same in every view."""
