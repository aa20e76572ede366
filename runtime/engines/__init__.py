"""Where actors live: in Ray actors that talk over MQTT, or in memory."""
