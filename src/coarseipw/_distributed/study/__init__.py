"""From pieces to checked, encoded rows, and a bounded sample of them."""
