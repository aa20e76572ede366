"""What carries the agent to a device: a wheel, its requirements, a systemd unit and an install script."""
