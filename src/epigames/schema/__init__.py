"""The parts from which each model builds its scenario keys, and the messages for keys that are wrong."""
