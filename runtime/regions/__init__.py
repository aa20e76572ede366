"""A run in regions. Each is a Ray actor that plays, records and checks its own part, and a root adds up."""
