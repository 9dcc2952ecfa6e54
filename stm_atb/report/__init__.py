"""The HTML reports of a replay and of the bench, each one file that opens offline, and the markup that all share."""
