"""Mean anomalies from along-track geoid heights (Rummel, Sjöberg and Rapp, NASA CR-141442)."""
