NAME          blend
ROWS
 N  obj
 E  tonnes
 G  range
COLUMNS
    C1        obj       2
    C1        tonnes    1
    C1        range     1
    C2        obj       3
    C2        tonnes    1
    C2        range     -1
RHS
    RHS       obj       -5
    RHS       tonnes    10
    RHS       range     -1
RANGES
    RNG       range     3
BOUNDS
 UP BND       C1        8
 UP BND       C2        8
ENDATA
