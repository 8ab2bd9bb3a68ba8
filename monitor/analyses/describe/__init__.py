"""One module for each analysis that describes: a history in, estimates out."""
