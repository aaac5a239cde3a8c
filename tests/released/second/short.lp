Minimize
 x + y
Subject To
 need: x + y >= 3
Bounds
 x <= 1
 y <= 1
End
