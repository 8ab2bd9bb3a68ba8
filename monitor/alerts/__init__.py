"""Turns signals into alerts, and follows each alert's life."""
