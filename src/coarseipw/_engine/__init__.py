"""The `Dataset` of row chunks and its two back ends. It holds no statistics."""
