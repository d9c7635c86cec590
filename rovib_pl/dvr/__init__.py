"""One-coordinate bases, differentiable in their parameters."""
