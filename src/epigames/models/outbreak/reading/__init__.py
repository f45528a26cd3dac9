"""What is worked out from a scenario's keys as they are read, beyond what its author wrote."""
