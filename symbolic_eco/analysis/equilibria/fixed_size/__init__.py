"""The solver for a model whose states are listed one by one."""
