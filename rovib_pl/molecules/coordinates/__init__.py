"""Internal coordinates, body frames and the metric that they imply."""
