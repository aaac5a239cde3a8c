status     optimal
objective  925.0
name       lanes
method     npasa-scaled
message    a global minimum of a convex model
primal     0
dual       0
gap        0
iterations 1
inner_iterations 0
seconds    0.00106

#         name                                 value                     dual  bound           lower        upper
variable  flow[York,Leeds]                      30.0                      0.0  -                 0.0          inf
variable  flow[York,Hull]                       30.0                      0.0  -                 0.0          inf
variable  flow[Leeds,Hull]                      20.0                      0.0  -                 0.0          inf

#    name                               value                     dual  bound           lower        upper
row  balance[Leeds]                      10.0                     12.5  fixed            10.0         10.0
row  balance[Hull]                       50.0                     17.5  fixed            50.0         50.0
row  limit[0]                            30.0                     -2.5  upper            -inf         30.0
row  limit[1]                            30.0                      0.0  -                -inf         45.0
row  limit[2]                            20.0                      0.0  -                -inf         50.0
row  spent[0]                           320.0                      0.0  -                -inf       1000.0
row  spent[1]                           560.0                      0.0  -                -inf       1000.0
row  spent[2]                           160.0                      0.0  -                -inf       1000.0
