"""Linear systems in two variables, whose direction moves on a circle."""
