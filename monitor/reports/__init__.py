"""Tells alerts and estimates as pages, PDFs and mail."""
