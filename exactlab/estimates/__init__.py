"""Estimates and intervals that go with the rank tests."""
