"""Speed, memory and traffic, as docs/figures.md gives them."""
