"""The numerics as a plain library: arrays in, frozen dataclasses out."""
