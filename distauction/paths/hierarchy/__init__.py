"""A customisable contraction hierarchy (Dibbelt, Strasser and Wagner, 2016).

It makes exact prices. It is no auction, and the stats count its work apart, as `hierarchy_scans`.
"""
