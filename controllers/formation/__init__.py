"""Several vehicles: who listens to whom, where each belongs, and how they stay of one mind."""
