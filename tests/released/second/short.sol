status     infeasible
objective  2.0
name
method     npasa-scaled
message    the constraints cannot all hold; they can once 1 row moves its side, and x is the solution then
primal     0.5
dual       0
gap        0.5
iterations 2
inner_iterations 0
seconds    0.00945
conflict   row need >= 3
conflict   x <= 1
conflict   y <= 1

#         name                     value                     dual  bound           lower        upper
variable  x                          1.0                      0.0  upper             0.0          1.0
variable  y                          1.0                      0.0  upper             0.0          1.0

#    name                     value                     dual  bound           lower        upper
row  need                       2.0                      1.0  violated          3.0          inf

#           name                     value
multiplier  need                       1.0

#       name                      move
repair  need                      -1.0
