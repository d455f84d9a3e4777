"""How mathematics and results are shown: blocks, and the printers that render them."""
