"""The default time limit of a plug-in. Actors need it, and never import the schema."""

TIME_LIMIT_S = 600.0
