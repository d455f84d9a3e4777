"""Whether one equilibrium attracts every start, by the arguments that papers use."""
