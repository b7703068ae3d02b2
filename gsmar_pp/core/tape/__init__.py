"""Array arithmetic recorded as a program, which an interpreter in C runs and differentiates."""
