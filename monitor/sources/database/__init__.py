"""Feeds that are SQL queries."""
