"""The PyTensor Ops that call the C code."""
