"""Latent Dirichlet allocation with a position for each person and frame, by variational Bayes."""
