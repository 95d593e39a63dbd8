"""Resilient, randomised patrol strategies for teams of robots or guards."""
