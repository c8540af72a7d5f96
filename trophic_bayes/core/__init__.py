"""The vocabulary every stage shares: errors, quantities, labelled draws and findings."""
