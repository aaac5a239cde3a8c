status     optimal
objective  5.4698257610300915
name       portfolio with a cap on its risk
method     sleqp
message    a stationary point, which need not be the global maximum; the curvature was not checked
primal     1.97e-16
dual       1.11e-16
gap        1.06e-16
iterations 6
seconds    0.00578

#         name                          value                     dual  bound
variable  weight[0]                       0.0      -1.0278265822503139  lower
variable  weight[1]        0.3287605080157639                      0.0  -
variable  weight[2]        0.2801209554051872                      0.0  -
variable  weight[3]       0.18606931037812077                      0.0  -
variable  weight[4]        0.2050492262009281                      0.0  -

#    name                       value                     dual  bound
row  budget                       1.0       2.5248383243312116  fixed
row  risk           9.000000000000002      0.32722082629987553  upper
