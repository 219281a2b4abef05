"""The search for the moves of a proof, and the estimates that guide it. Nothing here is trusted."""
