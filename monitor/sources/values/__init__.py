"""Turns the cells of one column into text, numbers or times."""
