"""What any long computation needs: a progress handle and a cache."""
