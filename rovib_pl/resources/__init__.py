"""The error budget and the cost of phase estimation."""
