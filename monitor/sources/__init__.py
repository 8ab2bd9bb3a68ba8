"""Reads feeds and brings the store's copy up to date."""
