status     optimal
objective  525.0
name       shipping
method     npasa-scaled
message    a global minimum of a convex model; at a vertex
primal     0
dual       0
gap        0
iterations 1
inner_iterations 7
seconds    0.0103

#         name                                  value                     dual  bound           lower        upper
variable  ship[Leeds,North]                      30.0                      0.0  -                 0.0          inf
variable  ship[Leeds,South]                       0.0                      1.0  lower             0.0          inf
variable  ship[Leeds,East]                        5.0                      0.0  -                 0.0          inf
variable  ship[Leeds,West]                        5.0                      0.0  -                 0.0          inf
variable  ship[York,North]                        0.0                      3.0  lower             0.0          inf
variable  ship[York,South]                       40.0                      0.0  -                 0.0          inf
variable  ship[York,East]                         0.0                      4.0  lower             0.0          inf
variable  ship[York,West]                        20.0                      0.0  -                 0.0          inf
variable  ship[Hull,North]                        0.0                      7.0  lower             0.0          inf
variable  ship[Hull,South]                        0.0                      7.0  lower             0.0          inf
variable  ship[Hull,East]                        35.0                      0.0  -                 0.0          inf
variable  ship[Hull,West]                         0.0                      1.0  lower             0.0          inf

#    name                                value                     dual  bound           lower        upper
row  sent[Leeds]                          40.0                      0.0  -                -inf         50.0
row  sent[York]                           60.0                     -2.0  upper            -inf         60.0
row  sent[Hull]                           35.0                     -4.0  upper            -inf         35.0
row  received[North]                      30.0                      4.0  lower            30.0          inf
row  received[South]                      40.0                      5.0  lower            40.0          inf
row  received[East]                       40.0                      6.0  lower            40.0          inf
row  received[West]                       25.0                      9.0  lower            25.0          inf

#           name                                 lowest                  highest
cost_range  ship[Leeds,North]                       0.0                      7.0
cost_range  ship[Leeds,South]                       5.0                      inf
cost_range  ship[Leeds,East]                        5.0                     10.0
cost_range  ship[Leeds,West]                        7.0                     10.0
cost_range  ship[York,North]                        2.0                      inf
cost_range  ship[York,South]                       -2.0                      4.0
cost_range  ship[York,East]                         4.0                      inf
cost_range  ship[York,West]                         6.0                      9.0
cost_range  ship[Hull,North]                        0.0                      inf
cost_range  ship[Hull,South]                        1.0                      inf
cost_range  ship[Hull,East]                        -inf                      3.0
cost_range  ship[Hull,West]                         5.0                      inf

#           name                               lowest                  highest
side_range  sent[Leeds]                          40.0                      inf
side_range  sent[York]                           50.0                     65.0
side_range  sent[Hull]                           25.0                     40.0
side_range  received[North]                       0.0                     40.0
side_range  received[South]                      35.0                     50.0
side_range  received[East]                       35.0                     50.0
side_range  received[West]                       20.0                     35.0
