"""From a study file's populations to the balance of their supply and demand."""
