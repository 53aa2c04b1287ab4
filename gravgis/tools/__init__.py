"""One typed function for each tool. Commands and QGIS algorithms are derived from these."""
