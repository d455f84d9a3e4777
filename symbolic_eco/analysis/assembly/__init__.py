"""Which communities form: species arriving in turn, and invasion graphs."""
