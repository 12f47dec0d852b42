"""Tables of typed columns: their encoding, the models that fill them, and the spelling of the fills."""
