"""The least-squares collocation solver and its neighbour search."""
