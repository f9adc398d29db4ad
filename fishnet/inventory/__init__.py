"""From users' barrier records to the one table that the rest of fishnet works on."""
