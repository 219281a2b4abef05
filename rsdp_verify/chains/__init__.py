"""What a Markov chain contributes to a criterion: its law, means and recurrence."""
