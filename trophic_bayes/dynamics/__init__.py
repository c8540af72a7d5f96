"""The `[year_by_year]` analysis: predators and prey through the years, and what to do next."""
