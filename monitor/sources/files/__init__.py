"""Feeds that are CSV files or workbooks."""
