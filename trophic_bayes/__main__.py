"""Run the command line as `python -m trophic_bayes`."""

from trophic_bayes.cli import main

if __name__ == "__main__":
    main()
