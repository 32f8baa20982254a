"""From columns and their roles to a checked `Study`."""
