"""Simulated paths and impulse responses, on the C path engine."""
