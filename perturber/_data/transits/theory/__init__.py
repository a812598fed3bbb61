"""Perturbation theory of transit times, which says where to start fits and where to sample."""
