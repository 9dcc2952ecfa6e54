"""The world outside the unit: track, train, driver and ETCS on-board."""
