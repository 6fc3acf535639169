"""The example that `valuary demo` runs."""
