"""From the columns or the formula that the user chose to a matrix."""
