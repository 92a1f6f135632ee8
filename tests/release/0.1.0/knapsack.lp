\Problem name: knapsack
Maximize
 obj: + 5 take(0) + 6 take(1) + 8 take(2)
Subject To
 weight: + 4 take(0) + 5 take(1) + 6 take(2) <= 10
Bounds
 0 <= take(0) <= 1
 0 <= take(1) <= 1
 0 <= take(2) <= 1
Generals
 take(0) take(1) take(2)
End
