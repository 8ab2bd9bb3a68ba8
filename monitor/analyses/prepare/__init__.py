"""Turns records into histories: an asset's incidents, a class's lives, a product's ledger."""
