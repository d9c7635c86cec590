"""The block-encoding tree, the ways to build it, and its readings."""
