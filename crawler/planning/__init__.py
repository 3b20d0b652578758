"""What a crawl will cost, from a network's parameters or from a small pilot crawl."""
