"""Tables whose rows are in time order, and are filled from their neighbours too."""
