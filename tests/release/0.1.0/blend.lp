\Problem name: blend
Minimize
 obj: + 2 x(cheap_ore) + 3 x(dear_ore) + 5
Subject To
 tonnes: + x(cheap_ore) + x(dear_ore) = 10
 range_lower: + x(cheap_ore) - x(dear_ore) >= -1
 range_upper: + x(cheap_ore) - x(dear_ore) <= 2
Bounds
 0 <= x(cheap_ore) <= 8
 0 <= x(dear_ore) <= 8
End
