"""Numbers, dates and findings in words. Words are made last, and never parsed."""
