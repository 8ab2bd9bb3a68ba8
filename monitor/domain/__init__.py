"""The shared vocabulary: records, histories, results, analyses and kinds of alert."""
