"""The cab page: what it shows, its server, and the drive that its user steers."""
