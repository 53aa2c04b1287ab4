"""From named columns to positions and observations in known units."""
