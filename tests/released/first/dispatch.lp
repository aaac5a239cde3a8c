\ Problem: dispatch
\ Economic dispatch: share a demand of 900 MW among five power plants at the least cost an hour.
\ Fuel costs grow quadratically, and the line from the north carries at most 420 MW. The figures are made up.
Minimize
 cost: 21 coal + 34 gas + 60 diesel + 5 hydro + 0 wind
   + [ 0.04 coal^2 + 0.06 gas^2 + 0.2 diesel^2 + 0.2 hydro^2 ] / 2
Subject To
 demand: coal + gas + diesel + hydro + wind = 900
 north_line: hydro + wind <= 420
 emissions: 0.95 coal + 0.4 gas + 0.75 diesel <= 380
Bounds
 100 <= coal <= 450
 50 <= gas <= 300
 diesel <= 100
 hydro <= 260
 wind <= 220
End
