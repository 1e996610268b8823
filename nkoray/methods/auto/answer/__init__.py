"""Fixing, confirming and stating the default method's answer."""
