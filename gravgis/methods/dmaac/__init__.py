"""Area means and their accuracies as the Defense Mapping Agency made them (DMAAC 1973)."""
