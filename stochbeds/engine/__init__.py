"""The ODE, exact and leap solvers: arrays in, arrays out."""
