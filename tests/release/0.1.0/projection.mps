NAME          projection
ROWS
 N  obj
 L  sum
 L  disc
COLUMNS
    x(0)      obj       -6
    x(0)      sum       1
    x(1)      obj       -6
    x(1)      sum       1
RHS
    RHS       obj       -18
    RHS       sum       2
    RHS       disc      9
BOUNDS
 FR BND       x(0)
 FR BND       x(1)
QUADOBJ
    x(0)      x(0)      2
    x(1)      x(1)      2
QCMATRIX      disc
    x(0)      x(0)      1
    x(1)      x(1)      1
ENDATA
