"""The published network and the simple rules that the default model is compared with."""
