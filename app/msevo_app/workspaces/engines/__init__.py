"""The Engines workspace."""
