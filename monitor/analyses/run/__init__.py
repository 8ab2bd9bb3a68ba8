"""Finds what is due, and runs it in batches on the workers."""
