"""Join surveys into models, then compile, sample, diagnose and check them."""
