"""The attraction of a DEM's masses, summed over a pyramid of ever larger blocks."""
