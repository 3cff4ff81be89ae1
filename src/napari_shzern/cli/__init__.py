"""The shzern command."""
