"""What `leadline start` adds to the page's server."""
