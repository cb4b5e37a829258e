"""A package, so that the journeys can share one browser and one server."""
