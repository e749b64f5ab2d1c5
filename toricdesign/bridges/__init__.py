"""Macaulay2, 4ti2 and SageMath: find the program, write a script, run it, read back."""
