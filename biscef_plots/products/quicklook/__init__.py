"""Daily sheets and the site that shows them."""
