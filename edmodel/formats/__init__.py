"""File formats: reading systems as users keep them, and writing them back."""
