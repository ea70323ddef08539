"""Evidence that the engine is right: `python -m experiments.verification`."""
