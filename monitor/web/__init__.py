"""Read-only pages, JSON, health and metrics."""
