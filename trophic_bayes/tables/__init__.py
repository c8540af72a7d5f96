"""Read a field file as a biologist saved it."""
