"""From a system's equations to vector machine code, for 1D and 2D grids.

It may import `symbolic`, `discrete` and `grid`. Numba is imported only with `engine`.

    stage        takes                          gives
    updates      a system's rates               what one pass over memory computes: the fused term
                                                p·Hx + q·x + r·old + t·y, or a split's P or Q
    layout       the grid and the rates         where in a state each value lies
    tables       the layout, the coefficients   media and profiles in tiles, and a header of sizes
    emitter      one update                     LLVM vector code for one band, once for the layer
                                                and once, pruned, for the interior
    compiler     that code                      a function's address, kept on disk by `disk_cache`
    schedule     a program, sources, readings   tables of the passes to make, and of their points
    sweeps       such tables                    compiled loops over the bands, which run several
                                                passes while a band is still in the cache
    engine       a `Discretisation`             all of the above, behind `fused` and `execute`

A kernel depends on the equations and not on the grid's size, so it is compiled once for all cases.

The grid is cut into tiles of 4 rows by 8 lanes. A lane runs along the last axis, z, and one row of
one field is one vector register. A band is a line of tiles along z; a 1D grid is one band, one
row high. L marks tiles that run the layer's code, and 0 tiles of zeros.

             z →                           one tile of the fields u and v, as memory holds it
        0 0 0 0 0 0 0 0 0
    x   0 L L L L L L L 0   band 0         row 0   u u u u u u u u   v v v v v v v v
    ↓   0 L L . . . L L 0   band 1         row 1   u u u u u u u u   v v v v v v v v
        0 L L . . . L L 0   band 2         row 2   u u u u u u u u   v v v v v v v v
        0 L L L L L L L 0   band 3         row 3   u u u u u u u u   v v v v v v v v
        0 0 0 0 0 0 0 0 0

A state holds the main fields band after band. The layer's own fields follow in the same form,
without the interior tiles. A stencil reads its own tile and the adjacent ones, so it may reach 4
entries along x and 7 along z; `layout` refuses one that reaches further.
"""
