"""A forage fish followed by length in two zones, and its predator, after Stephens (1984)."""
