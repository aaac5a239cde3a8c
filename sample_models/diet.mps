* The diet problem: the cheapest day's food that gives enough of each nutrient, and 2200 to 2600 kcal.
* Amounts are in units of 100 g, each with a limit on what a person would eat. The figures are made up.
NAME          diet
ROWS
 N  cost
 G  energy_kcal
 G  protein_g
 G  fat_g
 G  fibre_g
 G  calcium_mg
 G  vitamin_c_mg
COLUMNS
    oats              cost                     0.2
    oats              energy_kcal              380
    oats              protein_g                 13
    oats              fat_g                      7
    oats              fibre_g                   10
    oats              calcium_mg                50
    bread             cost                     0.3
    bread             energy_kcal              250
    bread             protein_g                  9
    bread             fat_g                      3
    bread             fibre_g                    6
    bread             calcium_mg               100
    milk              cost                    0.12
    milk              energy_kcal               60
    milk              protein_g                3.3
    milk              fat_g                    3.3
    milk              calcium_mg               120
    eggs              cost                    0.55
    eggs              energy_kcal              145
    eggs              protein_g               12.5
    eggs              fat_g                     10
    eggs              calcium_mg                55
    lentils           cost                    0.35
    lentils           energy_kcal              350
    lentils           protein_g                 25
    lentils           fat_g                      1
    lentils           fibre_g                   11
    lentils           calcium_mg                35
    lentils           vitamin_c_mg               4
    chicken           cost                    0.95
    chicken           energy_kcal              165
    chicken           protein_g                 31
    chicken           fat_g                    3.6
    chicken           calcium_mg                15
    cabbage           cost                    0.18
    cabbage           energy_kcal               25
    cabbage           protein_g                1.3
    cabbage           fat_g                    0.1
    cabbage           fibre_g                  2.5
    cabbage           calcium_mg                40
    cabbage           vitamin_c_mg              36
    oranges           cost                     0.3
    oranges           energy_kcal               47
    oranges           protein_g                0.9
    oranges           fat_g                    0.1
    oranges           fibre_g                  2.4
    oranges           calcium_mg                40
    oranges           vitamin_c_mg              53
    peanut_butter     cost                     0.8
    peanut_butter     energy_kcal              590
    peanut_butter     protein_g                 25
    peanut_butter     fat_g                     50
    peanut_butter     fibre_g                    6
    peanut_butter     calcium_mg                45
RHS
    rhs               energy_kcal             2200
    rhs               protein_g                 80
    rhs               fat_g                     60
    rhs               fibre_g                   30
    rhs               calcium_mg              1000
    rhs               vitamin_c_mg              90
RANGES
    range             energy_kcal              400
BOUNDS
 UP bound             oats                       2
 UP bound             bread                      3
 UP bound             milk                       6
 UP bound             eggs                     1.5
 UP bound             lentils                  1.5
 UP bound             chicken                    2
 UP bound             cabbage                    3
 UP bound             oranges                    3
 UP bound             peanut_butter            0.6
ENDATA
