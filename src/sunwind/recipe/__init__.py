"""Recipes: their schema, the graph of their products, and the build."""
