"""Whether paths tend to an equilibrium at 0, almost surely or in mean square."""
