"""The one way in which a user's own code becomes a part of Airbed, and how its faults are named."""
