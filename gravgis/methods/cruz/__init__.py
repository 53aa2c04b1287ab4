"""Cruz (1982): mean anomalies of equal-area blocks from smaller means and elevations."""
