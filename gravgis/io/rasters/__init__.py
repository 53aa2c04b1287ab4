"""From a raster in any format to a band with its georeferencing."""
