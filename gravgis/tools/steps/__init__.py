"""Steps that the tools are assembled from. Unlike the tools, they may import heavy libraries."""
