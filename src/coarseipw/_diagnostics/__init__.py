"""The evidence about an analysis, as plain records. Nothing here formats or draws."""
