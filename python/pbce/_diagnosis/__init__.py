"""Looks in a capture for what breaks the model: a module for each kind of fault."""
