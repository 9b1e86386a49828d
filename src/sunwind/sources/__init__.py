"""Files or a service in, a canonical dataset out."""
