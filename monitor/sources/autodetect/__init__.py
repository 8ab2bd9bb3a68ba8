"""Makes a configuration for one file, from its headings and a few hints."""
