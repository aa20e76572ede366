"""Training and export. Only this package needs the `train` extra: torch and onnx."""
