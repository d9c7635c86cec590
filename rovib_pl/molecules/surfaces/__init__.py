"""Building blocks of potential surfaces."""
