"""Revision protocols: how people move between strategies, given the payoffs. Shared by every model."""
