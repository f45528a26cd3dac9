"""The predictive planner: it plans with an ensemble, and pays for as much as the risk to a limit is worth."""
