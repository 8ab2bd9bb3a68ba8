"""Turns each changed subject's records into results."""
