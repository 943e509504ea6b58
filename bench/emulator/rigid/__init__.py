"""A rigid body that turns in three dimensions, with its actuators. It knows nothing of orbits."""
