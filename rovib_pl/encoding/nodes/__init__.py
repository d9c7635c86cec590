"""The kinds of node in a block-encoding's tree, one to a file."""
