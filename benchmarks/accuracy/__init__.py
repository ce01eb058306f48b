"""How well the product fits known demand, and what its levels cost on later, real demand."""
