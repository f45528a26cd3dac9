"""What to do from today: the planners' advice, the options side by side, and how past seasons would have gone."""
