\Problem name: projection
Minimize
 obj: - 6 x(0) - 6 x(1) + [ + 2 x(0)^2 + 2 x(1)^2 ] / 2 + 18
Subject To
 sum: + x(0) + x(1) <= 2
 disc: + [ + x(0)^2 + x(1)^2 ] <= 9
Bounds
 x(0) free
 x(1) free
End
