"""The mathematics of the model, and the binding of the C kernel."""
