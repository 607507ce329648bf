"""Several cores together: composites, and the differences between lakes."""
