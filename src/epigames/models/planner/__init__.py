"""What the models with a planner share: the best mix, rewards, tuning, and the words for them."""
