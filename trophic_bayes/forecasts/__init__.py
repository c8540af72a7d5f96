"""Management simulators driven by posterior draws."""
