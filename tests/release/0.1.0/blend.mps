NAME          blend
ROWS
 N  obj
 E  tonnes
 G  range
COLUMNS
    x(cheap_ore)  obj       2
    x(cheap_ore)  tonnes    1
    x(cheap_ore)  range     1
    x(dear_ore)  obj       3
    x(dear_ore)  tonnes    1
    x(dear_ore)  range     -1
RHS
    RHS       obj       -5
    RHS       tonnes    10
    RHS       range     -1
RANGES
    RNG       range     3
BOUNDS
 UP BND       x(cheap_ore)  8
 UP BND       x(dear_ore)  8
ENDATA
