"""What runs on a device: the MQTT link, reliable delivery and the host that drives actors."""
