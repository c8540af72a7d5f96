"""Speed and memory, each measured beside a baseline in one run."""
