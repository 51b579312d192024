"""The stability certificate, and the planners that choose meters and admitted inflows."""
