"""A spacecraft in orbit. Its physics is written apart from the controller's models."""
