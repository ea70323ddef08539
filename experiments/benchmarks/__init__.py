"""Speed beside other simulators: `python -m experiments.benchmarks`."""
