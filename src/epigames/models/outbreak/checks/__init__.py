"""What is wrong with a scenario, which is refused, and what is doubtful about it, which gets a warning."""
