"""The actuator protocol, and the host's side of the link that speaks it."""
