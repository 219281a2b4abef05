"""Upper bounds in any number of variables, from the Newton polytope and Young's inequality."""
