"""Finding Lyapunov functions and proving their inequalities. Call these in a worker process."""
