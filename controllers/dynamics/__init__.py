"""Plants of the form q̈ = f(t, q, q̇) + u, which is all that a law knows of its world."""
