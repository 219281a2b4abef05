"""Which inequalities give which conclusion. Each is derived here, from the model and a witness such as V."""
