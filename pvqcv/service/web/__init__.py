"""The web server, its requests and the page."""
