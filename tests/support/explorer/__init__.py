"""Visits every state that the real groups and providers can reach in a small case of scheduling."""
