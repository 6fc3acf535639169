"""The mathematics of pricing: profit tests, solvers, expenses, tariffs and continuous premiums."""
