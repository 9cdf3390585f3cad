"""`clearbook serve`: the market page, and the JSON API behind it."""
