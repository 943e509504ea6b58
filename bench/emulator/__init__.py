"""Stands in for the robot. It shares no model with the controller, so no wrong sign can cancel."""
