"""Closed, mixed and open networks with classes that have a product form (BCMP).

`centers.py` reduces a network to demands and rates. `exact.py` solves those by the convolution of
`convolution.py`, and `approximate.py` by approximate mean value analysis. The other files write
the results as steps, and `solving.py` chooses the method.
"""
