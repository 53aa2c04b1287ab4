"""Each paper's procedures, and the adaptive defaults, as recipes over the solver."""
