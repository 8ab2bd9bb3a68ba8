"""Charts: plain descriptions of what to draw, and one module that knows Matplotlib."""
