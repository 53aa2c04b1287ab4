"""Blocks, cells, polygons and grids, and true-area averaging between them."""
