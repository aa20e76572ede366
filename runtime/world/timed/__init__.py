"""The parts of a world that has time within its rounds."""
