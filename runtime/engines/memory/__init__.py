"""Hosts as objects in this process, on a virtual network and clock."""
