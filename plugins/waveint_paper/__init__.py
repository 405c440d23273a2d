"""The studies that are about Faber's method and the paper: bounds, conics, the corner, the claims.

It imports only waveint's public names, and reaches the methods and the cases by their names.
"""
