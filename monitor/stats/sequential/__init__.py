"""Rules that watch a failure rate after every failure, within a stated false-alarm budget."""
