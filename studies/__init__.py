"""Seeded simulations that measure what the docs claim. `make study` runs them all."""
