NAME          knapsack
OBJSENSE
    MAX
ROWS
 N  obj
 L  weight
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    take(0)   obj       5
    take(0)   weight    4
    take(1)   obj       6
    take(1)   weight    5
    take(2)   obj       8
    take(2)   weight    6
    MARKER    'MARKER'                 'INTEND'
RHS
    RHS       weight    10
BOUNDS
 LO BND       take(0)   0
 UP BND       take(0)   1
 LO BND       take(1)   0
 UP BND       take(1)   1
 LO BND       take(2)   0
 UP BND       take(2)   1
ENDATA
