"""The right-hand column: the answer, its figures and its plots."""
