"""The language in which wave systems are written, for any dimension and any even order.

`stencils` computes the weights and `closure` those under a free surface,
 `expression` holds the terms and their staggered positions,
`space` gives fields and vector calculus, and `system` is the checked result.
It imports nothing else of this package.
"""
