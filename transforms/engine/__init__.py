"""The projection that every calculation goes through."""
