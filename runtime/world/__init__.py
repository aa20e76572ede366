"""The world that a scenario describes. Actors never see it whole: each is handed its own part."""
