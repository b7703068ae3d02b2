"""The rules of `autofit`: from raw levels to a few weighted estimates."""
