"""Demand forecasting with ONNX Runtime."""
