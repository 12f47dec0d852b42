"""Side features of users and items, from their encoding to the regression."""
