"""The 50 ms cycle that joins decoder, supervision and ETCS link, with its configuration and recorder."""
