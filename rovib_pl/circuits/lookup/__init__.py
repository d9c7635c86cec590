"""Table lookups: their classical design and their circuits."""
