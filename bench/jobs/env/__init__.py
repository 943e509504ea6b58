"""Stepping a simulated flight from outside, as a Gymnasium environment."""
